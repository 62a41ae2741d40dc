// Zooms the maps, and draws their nodes. Dots and names are laid out in pixels, so they keep their size.
(() => {
  const nodes = JSON.parse(document.getElementById("nodes").textContent);
  const DEEPEST = 64, STEP = 1.6, MOST_DOTS = 400, MOST_NAMES = 80, LONGEST_NAME = 28, LINE = 16;
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "12px system-ui, sans-serif";

  const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const box = (left, top, width, height) => ({ left, top, right: left + width, bottom: top + height });

  function add(parent, tag, attributes, text = "") {
    const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.textContent = text;
    return element;
  }

  // Each name takes the first free place around its dot. One that finds none waits for a closer view.
  function drawNodes(map) {
    const layer = map.querySelector(".nodes"), frame = map.getBoundingClientRect(), toScreen = map.getScreenCTM();
    layer.replaceChildren();
    if (!frame.width) return;
    const { a, d, e, f } = toScreen.inverse();
    layer.setAttribute("transform", `matrix(${a} 0 0 ${d} ${e} ${f})`);
    const seen = nodes
      .map(([name, x, y]) => ({ name, x: toScreen.a * x + toScreen.e, y: toScreen.d * y + toScreen.f }))
      .filter(({ x, y }) => overlap(box(x, y, 0, 0), frame));
    if (seen.length > MOST_DOTS) return;
    const radius = seen.length > MOST_NAMES ? 1.8 : 3.2, gap = radius + 2;
    const taken = [map.parentNode.querySelector(".zoom").getBoundingClientRect()];
    for (const { name, x, y } of seen) {
      add(add(layer, "circle", { cx: x, cy: y, r: radius }), "title", {}, name);
      taken.push(box(x - radius, y - radius, 2 * radius, 2 * radius));
    }
    const free = place => place.left >= frame.left && place.right <= frame.right && place.top >= frame.top
      && place.bottom <= frame.bottom && !taken.some(other => overlap(place, other));
    for (const { name, x, y } of seen.length > MOST_NAMES ? [] : seen) {
      const letters = [...name];
      const text = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : name;
      const width = ruler.measureText(text).width + 4;
      const [left, centre, right] = [x - gap - width, x - width / 2, x + gap];
      const [above, level, below] = [y - gap - LINE, y - LINE / 2, y + gap];
      const place = [
        [centre, above], [centre, below], [right, level], [left, level],
        [x, above], [x - width, above], [x, below], [x - width, below],
      ].map(corner => box(...corner, width, LINE)).find(free);
      if (!place) continue;
      taken.push(place);
      add(layer, "text", { x: place.left + 2, y: place.top + 12 }, text);
    }
  }

  // The maps of one group move together, so that they can be compared.
  function attach(group) {
    const maps = [...group.querySelectorAll("svg.map")];
    const [left, top, width, height] = maps[0].getAttribute("viewBox").split(" ").map(Number);
    let view = { x: left, y: top, zoom: 1 };

    function show(x, y, zoom) {
      view = { x: clamp(x, left, left + width - width / zoom), y: clamp(y, top, top + height - height / zoom), zoom };
      group.classList.toggle("zoomed", zoom > 1);
      for (const map of maps) map.setAttribute("viewBox", `${view.x} ${view.y} ${width / zoom} ${height / zoom}`);
      maps.forEach(drawNodes);
    }

    function zoomBy(factor, about = { x: view.x + width / view.zoom / 2, y: view.y + height / view.zoom / 2 }) {
      const zoom = clamp(view.zoom * factor, 1, DEEPEST), kept = view.zoom / zoom;
      show(about.x - (about.x - view.x) * kept, about.y - (about.y - view.y) * kept, zoom);
    }

    for (const map of maps) {
      const under = event => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
      let held = null;
      map.addEventListener("wheel", event => {
        // With nothing left to zoom out of, the wheel scrolls the page.
        if (!event.deltaY || (event.deltaY > 0 && view.zoom === 1)) return;
        event.preventDefault();
        zoomBy(STEP ** -clamp(event.deltaY / (event.deltaMode ? 6 : 200), -1, 1), under(event));
      }, { passive: false });
      map.addEventListener("pointerdown", event => { held = event.button ? null : under(event); });
      addEventListener("pointermove", event => {
        if (!event.buttons) held = null;
        if (!held) return;
        const now = under(event);
        show(view.x + held.x - now.x, view.y + held.y - now.y, view.zoom);
      });
      for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => { held = null; });
      for (const button of map.parentNode.querySelectorAll(".zoom button")) {
        button.addEventListener("click", () => zoomBy({ in: STEP, out: 1 / STEP, reset: 0 }[button.name]));
      }
      new ResizeObserver(() => drawNodes(map)).observe(map);
    }
    maps.forEach(drawNodes);
  }

  document.querySelectorAll(".maps").forEach(attach);
})();
