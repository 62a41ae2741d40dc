// Lists the chosen agent's actions, and draws them on the map.
(() => {
  const { resources, agents } = JSON.parse(document.getElementById("routes").textContent);
  const strategies = new Map(agents);
  const colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
  const [input, suggestions, note, body, chosen] =
    ["agent", "agents", "status", "types", "chosen"].map(id => document.getElementById(id));

  function show() {
    const matching = agents.filter(([name]) => name.includes(input.value)).slice(0, 200);
    suggestions.replaceChildren(...matching.map(([name]) => new Option(name, name)));
    const types = strategies.get(input.value);
    note.textContent = types ? "" : matching.length ? "Choose one of the agents listed." : "No agent here has such a name.";
    body.replaceChildren();
    chosen?.replaceChildren();
    types?.forEach(([name, chance, volume, request, paths, action], place) => {
      const colour = colours[place % colours.length], row = body.insertRow();
      const named = links => links.map(link => resources[link]).join(", ");
      const others = action.filter(link => !paths.some(([, links]) => links.includes(link)));
      const lines = paths.map(([nodes, links], k) => `${k ? "Dashed" : "Solid"}: ${nodes} (${named(links)})`);
      for (const text of [name, chance, volume, request, named(others)]) {
        Object.assign(row.insertCell(), { textContent: text, className: typeof text === "number" ? "number" : "" });
      }
      row.cells[4].prepend(...lines.map(line => Object.assign(document.createElement("div"), { textContent: line })));
      const swatch = Object.assign(document.createElement("span"), { className: "swatch", style: `--colour: ${colour}` });
      row.cells[0].prepend(swatch);
      for (const link of chosen ? action : []) {
        const stroke = chosen.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "use"));
        stroke.setAttribute("href", `#l${link}`);
        stroke.setAttribute("stroke", colour);
        // Later types are thinner, so that routes over the same link all show.
        const width = chosen.dataset.width * (1 - 0.75 * place / types.length);
        stroke.setAttribute("stroke-width", width);
        if (paths.findIndex(([, links]) => links.includes(link)) > 0) stroke.setAttribute("stroke-dasharray", `${width} ${2 * width}`);
      }
    });
  }

  function linkedAgent() {
    try {
      return decodeURIComponent(location.hash.slice(1));
    } catch {
      // A name with a bare percent sign.
      return location.hash.slice(1);
    }
  }

  input.addEventListener("input", show);
  input.value = strategies.has(linkedAgent()) ? linkedAgent() : agents[0]?.[0] ?? "";
  show();
})();
