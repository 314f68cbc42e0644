
// The map that both pages draw. Zooming moves the switches apart, and leaves dots, lines and names their size.

// A larger network gets smaller dots.
const CROWDED = 70;
const MAX_ZOOM = 16;
// The pixels that stay free around the switches, for their names.
const PADDING = 26;

const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

class NetworkMap {
  constructor(network, { onLink, onSwitch }) {
    const svg = emptied("map");
    this.wires = add(svg, "g");
    // A grip is as wide as a finger. Where two overlap, the narrow one above them decides.
    const [taken, links, wide, narrow] = Array.from({ length: 4 }, () => add(this.wires, "g"));
    const [halos, dots, labels] = Array.from({ length: 3 }, () => add(svg, "g"));
    Object.assign(this, { network, chosen: [], zoom: 1, radius: network.switches.length > CROWDED ? 3.5 : 6 });
    this.taken = [1, 2, 0].map((index) => [index, add(taken, "path", { class: `taken path${index}` })]);
    this.shared = add(taken, "path", { class: "taken shared" });
    this.links = network.links.map(({ curve: d }, id) => {
      const grips = [add(wide, "path", { d, class: "grip wide", "data-link": id }), add(narrow, "path", { d, class: "grip" })];
      grips.forEach((grip) => (grip.onclick = () => onLink(id)));
      return [add(links, "path", { d }), grips.map((grip) => add(grip, "title"))];
    });
    this.dots = network.switches.map(({ name }, id) => {
      const circles = [add(dots, "circle", { r: this.radius, "data-switch": id }), add(halos, "circle", { r: 2 * this.radius, class: "halo" })];
      circles.forEach((circle) => (add(circle, "title", {}, name), (circle.onclick = () => onSwitch(id))));
      return circles;
    });
    this.labels = network.switches.map(({ name }) => add(labels, "text", {}, name));

    this.frame = $("frame");
    const spans = [0, 1].map((axis) => network.switches.map(({ at }) => at[axis]));
    this.corner = spans.map((values) => Math.min(...values));
    this.extent = spans.map((values, axis) => Math.max(...values) - this.corner[axis] || 1);
    this.frame.style.aspectRatio = this.extent.join(" / ");
    this.frame.observer?.disconnect();
    this.frame.observer = new ResizeObserver(() => this.place());
    this.frame.observer.observe(this.frame, { box: "border-box" });
    $("zoom-in").onclick = () => this.zoomBy(2);
    $("zoom-out").onclick = () => this.zoomBy(0.5);
    this.place();
  }

  // `look` gives a link's class and its state in words.
  showLinks(look) {
    this.links.forEach(([line, titles], id) => {
      const [kind, words] = look(id);
      line.setAttribute("class", `link ${kind}`);
      titles.forEach((title) => (title.textContent = `${this.network.links[id].name}: ${words}`));
    });
  }

  // Each path is a list of links. They come in the order of PATH_NAMES.
  showPaths(paths) {
    const draw = (line, links = []) => line.setAttribute("d", links.map((link) => this.network.links[link].curve).join(" "));
    this.taken.forEach(([index, line]) => draw(line, paths[index]));
    draw(this.shared, sharedLinks(paths));
  }

  // `look` gives a switch's class.
  showSwitches(chosen, look) {
    this.dots.forEach(([dot], id) => dot.setAttribute("class", `switch ${look(id)}${chosen.includes(id) ? " chosen" : ""}`));
    if (String(chosen) === String(this.chosen)) return;
    this.chosen = chosen;
    this.place();
  }

  // The middle of the view stays where it is.
  zoomBy(factor) {
    const { frame, size: [width, height] } = this;
    const middle = [(frame.scrollLeft + frame.clientWidth / 2) / width, (frame.scrollTop + frame.clientHeight / 2) / height];
    this.zoom *= factor;
    this.place();
    frame.scrollTo(middle[0] * this.size[0] - frame.clientWidth / 2, middle[1] * this.size[1] - frame.clientHeight / 2);
  }

  place() {
    const view = [this.frame.offsetWidth, this.frame.offsetHeight];
    if (!view[0]) return;
    const scale = this.zoom * Math.min(...view.map((length, axis) => (length - 2 * PADDING) / this.extent[axis]));
    this.size = view.map((length, axis) => Math.max(length, Math.floor(this.extent[axis] * scale) + 2 * PADDING));
    const margin = this.size.map((length, axis) => (length - this.extent[axis] * scale) / 2 - this.corner[axis] * scale);
    const places = this.network.switches.map(({ at }) => at.map((value, axis) => margin[axis] + value * scale));
    [$("zoom-out").disabled, $("zoom-in").disabled] = [this.zoom === 1, this.zoom === MAX_ZOOM];
    this.frame.style.overflow = this.zoom === 1 ? "hidden" : "auto";
    ["width", "height"].forEach((key, axis) => $("map").setAttribute(key, this.size[axis]));
    this.wires.setAttribute("transform", `translate(${margin}) scale(${scale})`);
    this.dots.forEach((circles, id) => circles.forEach((circle) => ["cx", "cy"].forEach((key, axis) => circle.setAttribute(key, places[id][axis]))));
    this.placeLabels(places);
  }

  // Each name takes the first free place around its dot, and is left to the tooltip if there is none.
  // The chosen switches come first, and may cover other dots.
  placeLabels(places) {
    const [r, [width, height]] = [this.radius + 2, this.size];
    this.labels.forEach((label) => ["x", "y"].forEach((key) => label.setAttribute(key, 0)));
    const sizes = this.labels.map((label) => label.getBBox());
    const dots = places.map(([x, y]) => ({ x: x - r + 1, y: y - r + 1, width: 2 * r - 2, height: 2 * r - 2 }));
    const placed = [];
    for (const id of new Set([...this.chosen, ...this.labels.keys()])) {
      const [[x, y], w, h] = [places[id], sizes[id].width + 4, sizes[id].height + 1];
      const corners = [[-w / 2, -r - h], [-w / 2, r], [r, -h / 2], [-r - w, -h / 2], [r, -r - h], [r, r], [-r - w, -r - h], [-r - w, r]];
      const boxes = corners.map(([dx, dy]) => ({ x: Math.max(0, Math.min(x + dx, width - w)), y: y + dy, width: w, height: h }));
      const free = boxes.filter((box) => box.y >= 0 && box.y + h <= height && !placed.some((other) => overlap(box, other)));
      const box = free.find((box) => !dots.some((dot) => overlap(box, dot))) ?? (this.chosen.includes(id) ? free[0] : undefined);
      this.labels[id].setAttribute("visibility", box ? "visible" : "hidden");
      if (!box) continue;
      placed.push(box);
      this.labels[id].setAttribute("x", box.x + 2);
      this.labels[id].setAttribute("y", box.y - sizes[id].y);
    }
  }
}
