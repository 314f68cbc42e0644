// The map that both pages draw. Names come from files, so they enter a page as text nodes only.
"use strict";

const $ = (id) => document.getElementById(id);
const PATH_NAMES = ["ordinary traffic", "path a", "path b"];
// A larger network gets smaller dots.
const CROWDED = 70;

function add(parent, name, attributes = {}, text = "") {
  const namespace = name === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const node = parent.appendChild(document.createElementNS(namespace, name));
  Object.entries(attributes).forEach(([key, value]) => node.setAttribute(key, value));
  node.textContent = text;
  return node;
}

function emptied(id) {
  $(id).replaceChildren();
  return $(id);
}

function offer(id, choices) {
  const select = emptied(id);
  choices.forEach(([value, text]) => add(select, "option", { value }, text));
}

function byName(network, ids) {
  const named = ids.map((id) => [id, network.switches[id].name]);
  return named.sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
}

// Clicks on switches fill two selects in turn. A switch that a select does not offer is passed over.
function pairPicker(...selects) {
  return (id) => {
    const select = $(selects[0]);
    if (![...select.options].some((option) => option.value === String(id))) return;
    select.value = id;
    select.dispatchEvent(new Event("change"));
    selects.reverse();
  };
}

function addPath(list, index, text) {
  const item = add(list, "li");
  add(item, "span", { class: `key path${index}` });
  item.append(`${PATH_NAMES[index]}: ${text}`);
}

const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

class NetworkMap {
  constructor(svg, network, { onLink, onSwitch }) {
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${network.size.join(" ")}`);
    const [taken, links, grips, dots, labels] = Array.from({ length: 5 }, () => add(svg, "g"));
    this.network = network;
    this.radius = network.switches.length > CROWDED ? 3.5 : 6;
    this.taken = [1, 2, 0].map((index) => [index, add(taken, "path", { class: `taken path${index}` })]);
    this.links = network.links.map(({ curve: d }, id) => {
      const grip = add(grips, "path", { d, class: "grip", "data-link": id });
      grip.onclick = () => onLink(id);
      return [add(links, "path", { d }), add(grip, "title")];
    });
    this.dots = network.switches.map(({ name, at: [cx, cy] }, id) => {
      const dot = add(dots, "circle", { cx, cy, r: this.radius, "data-switch": id });
      add(dot, "title", {}, name);
      dot.onclick = () => onSwitch(id);
      return dot;
    });
    this.labels = network.switches.map(({ name }) => add(labels, "text", {}, name));
    // Text is not quite to scale, so it is measured again when the map's size changes.
    svg.observer?.disconnect();
    svg.observer = new ResizeObserver(() => this.placeLabels());
    svg.observer.observe(svg);
    this.chosen = [];
  }

  // `look` gives a link's class and its state in words.
  showLinks(look) {
    this.links.forEach(([line, title], id) => {
      const [kind, words] = look(id);
      line.setAttribute("class", `link ${kind}`);
      title.textContent = `${this.network.links[id].name}: ${words}`;
    });
  }

  // Each path is a list of links. They come in the order of PATH_NAMES.
  showPaths(paths) {
    for (const [index, line] of this.taken) {
      line.setAttribute("d", (paths[index] ?? []).map((link) => this.network.links[link].curve).join(" "));
    }
  }

  showSwitches(chosen, isOffline = () => false) {
    this.dots.forEach((dot, id) => dot.setAttribute("class", `switch${chosen.includes(id) ? " chosen" : ""}${isOffline(id) ? " offline" : ""}`));
    if (String(chosen) === String(this.chosen)) return;
    this.chosen = chosen;
    this.placeLabels();
  }

  // Each name takes the first free place around its dot, and is left to the tooltip if there is none.
  // The chosen switches come first, and may cover other dots.
  placeLabels() {
    const [r, [width, height]] = [this.radius + 2, this.network.size];
    this.labels.forEach((label) => [["x", 0], ["y", 0]].forEach(([key, value]) => label.setAttribute(key, value)));
    const sizes = this.labels.map((label) => label.getBBox());
    const dots = this.network.switches.map(({ at: [x, y] }) => ({ x: x - r + 1, y: y - r + 1, width: 2 * r - 2, height: 2 * r - 2 }));
    const placed = [];
    for (const id of new Set([...this.chosen, ...this.labels.keys()])) {
      const [[x, y], w, h] = [this.network.switches[id].at, sizes[id].width + 4, sizes[id].height + 1];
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
