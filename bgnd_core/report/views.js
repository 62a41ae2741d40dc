// Colours the maps for the view that the reader chooses, from the list or by a row of a table.
(() => {
  const { views, names, colours, top, full, widest } = JSON.parse(document.getElementById("views").textContent);
  const choice = document.getElementById("view"), figures = [...document.querySelectorAll("#maps figure")];
  const OVER = "#f01e1e", UNUSED = "#d5d9de", LOST = "#1c2530";
  const percent = share => `${Number((100 * share).toPrecision(4)).toLocaleString("en")}%`;
  const made = tag => document.createElementNS("http://www.w3.org/2000/svg", tag);

  function stroke(link, share, isLost) {
    const element = made("use"), height = Math.min(share / top, 1), isOver = share > full;
    const colour = isLost ? LOST : isOver ? OVER : share ? colours[Math.round(height * (colours.length - 1))] : UNUSED;
    element.setAttribute("href", `#l${link}`);
    element.setAttribute("stroke", colour);
    element.setAttribute("stroke-width", isLost ? 1.5 : widest * (isOver ? 1.1 : 0.15 + 0.7 * height));
    if (isLost) element.setAttribute("stroke-dasharray", "3 6");
    element.appendChild(made("title")).textContent = `${names[link]}: ${isLost ? "lost" : percent(share)}`;
    return element;
  }

  function show() {
    const view = views[choice.selectedIndex], lost = new Set(view.lost);
    figures.forEach((figure, map) => {
      const shares = Object.entries({ ...views[0].maps[map], ...view.maps[map] }).sort((a, b) => a[1] - b[1]);
      const strokes = shares.map(([link, share]) => stroke(link, share, lost.has(Number(link))));
      figure.querySelector(".links").replaceChildren(...strokes);
      figure.querySelector(".highest").textContent = `· highest ${percent(shares.at(-1)[1])}`;
    });
  }

  choice.replaceChildren(...views.map(({ label }) => new Option(label)));
  choice.addEventListener("change", show);
  show();

  addEventListener("DOMContentLoaded", () => {
    const places = new Map(views.map(({ label }, place) => [label, place]));
    for (const row of document.querySelectorAll("tr")) {
      if (!places.has(row.cells[0].textContent)) continue;
      row.classList.add("chooses");
      row.addEventListener("click", () => {
        choice.selectedIndex = places.get(row.cells[0].textContent);
        show();
        choice.scrollIntoView();
      });
    }
  });
})();
