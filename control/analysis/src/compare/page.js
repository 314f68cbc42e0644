// Names come from files, so they enter the page as text nodes only.
"use strict";

const $ = (id) => document.getElementById(id);
const networks = JSON.parse($("data").textContent);
const PATHS = [["ordinary traffic", "#1d2733", 2.5], ["path a", "#0072b2", 8], ["path b", "#e69f00", 8]];
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1d2733", "#8c8c8c"];
let network, pickingDestination;

function add(parent, name, attributes = {}, text = "") {
  const node = parent.appendChild(document.createElementNS(parent.namespaceURI, name));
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

// The first rule that matches, then its first live hop. A packet gets one new tag at most.
function walk(rules, here, destination, tag, failed) {
  const result = { switches: [here], links: [], end: "" };
  const seen = new Set();
  for (let repaired = false; here !== destination; result.switches.push(here)) {
    if (seen.has(`${here} ${repaired}`)) return { ...result, end: "loops" };
    seen.add(`${here} ${repaired}`);
    const rule = rules[here].slice(1).find(([value, mask]) => (tag & mask) === value) ?? [];
    const [link, newTag] = rule.slice(2).map((hop) => [hop].flat()).find(([hop]) => hop !== failed) ?? [];
    if (link === undefined || (repaired && newTag !== undefined)) return { ...result, end: "lost" };
    if (newTag !== undefined) [tag, repaired] = [newTag, true];
    const [a, b] = network.links[link][0];
    here = here === a ? b : a;
    result.links.push(link);
  }
  return result;
}

function showPaths() {
  const [from, to, failed] = ["from", "to", "failed"].map((id) => Number($(id).value));
  const rules = network.routes[$("scheme").value][to];
  const [map, list] = [emptied("map"), emptied("paths")];
  const walks = rules[from][0].map((tag) => walk(rules, from, to, tag, failed));
  for (const index of [1, 2, 0].filter((index) => walks[index])) {
    const [, stroke, width] = PATHS[index];
    const d = walks[index].links.map((link) => network.links[link][3]).join(" ");
    add(map, "path", { d, stroke, "stroke-width": width, opacity: index ? 0.55 : 1, class: "taken" });
  }
  walks.forEach(({ switches, links, end }, index) => {
    const cost = links.reduce((sum, link) => sum + network.links[link][1], 0);
    const names = switches.map((id) => network.switches[id][0]).join(" > ");
    const item = add(list, "li");
    add(item, "span", { class: "key", style: `background: ${PATHS[index][1]}` });
    item.append(`${PATHS[index][0]}: ${names} (${end || `cost ${Number(cost.toFixed(6))}`})`);
  });
  network.links.forEach(([, , name, d], id) => {
    map.prepend(add(map, "path", { d, class: id === failed ? "link failed" : "link" }));
    const grip = add(map, "path", { d, class: "grip", "data-link": id });
    add(grip, "title", {}, name);
    grip.onclick = () => choose("failed", id === failed ? -1 : id);
  });
  const isCrowded = network.switches.length > 70;
  network.switches.forEach(([name, [cx, cy]], id) => {
    const isChosen = id === from || id === to;
    const dot = add(map, "circle", { cx, cy, r: isCrowded && !isChosen ? 3 : 6, class: isChosen ? "switch chosen" : "switch", "data-switch": id });
    add(dot, "title", {}, name);
    dot.onclick = () => {
      if (pickingDestination && !(id in network.routes[$("scheme").value])) return;
      choose(pickingDestination ? "to" : "from", id);
      pickingDestination = !pickingDestination;
    };
    if (!isCrowded || isChosen) add(map, "text", { x: cx, y: cy - 10, "text-anchor": "middle" }, name);
  });
}

function choose(id, value) {
  $(id).value = value;
  showPaths();
}

// Each series is points of a value and the share of cases up to it.
function chart(id, series, ticks, place, caption) {
  const svg = emptied(id);
  const [left, right, top, bottom] = [45, 440, 10, 255];
  const x = (value) => left + (right - left) * Math.min(1, place(value));
  const y = (share) => bottom - (bottom - top) * share;
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    add(svg, "path", { d: `M${left} ${y(share)}H${right}`, stroke: "#e3e8ee" });
    add(svg, "text", { x: left - 6, y: y(share) + 4, "text-anchor": "end" }, `${share * 100}%`);
  }
  ticks.forEach((tick) => add(svg, "text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, tick));
  add(svg, "text", { x: (left + right) / 2, y: bottom + 36, "text-anchor": "middle" }, caption);
  series.forEach((points, index) => {
    const { name, baseline } = network.schemes[index];
    const style = { stroke: COLOURS[index % COLOURS.length], "stroke-width": 2, "stroke-dasharray": baseline ? "2 5" : "none" };
    const steps = points.map(([value, share]) => `H${x(value)}V${y(share)}`).join("");
    if (steps) add(svg, "path", { d: `M${left} ${bottom}${steps}H${right}`, ...style });
    add(svg, "path", { d: `M${right + 12} ${top + 8 + 18 * index}h18`, ...style });
    add(svg, "text", { x: right + 36, y: top + 12 + 18 * index }, name);
  });
}

function showDistributions() {
  const stretches = network.schemes.map(({ stretch }) => stretch.map((value, percent) => [value, percent / 100]));
  const doublings = Math.ceil(Math.log2(Math.max(2, ...network.schemes.map(({ stretch }) => stretch[99] ?? 0))));
  const powers = Array.from({ length: doublings + 1 }, (_, power) => 2 ** power);
  chart("stretch", stretches, powers, (value) => Math.log2(value) / doublings, "share of repaired paths with at most this stretch");

  const counts = network.schemes.map(({ nextHops }) => {
    const total = nextHops.reduce((sum, count) => sum + count, 0);
    let sum = 0;
    return nextHops.map((count, hops) => [hops, (sum += count) / total]);
  });
  const most = Math.min(10, Math.max(2, ...counts.map((points) => points.length)));
  chart("next-hops", counts, [...Array(most + 1).keys()], (hops) => hops / most, "share of pairs with at most this many next hops");
}

function showNetwork() {
  network = networks[$("network").value];
  pickingDestination = false;
  $("title").textContent = `${network.name}: ${network.switches.length} switches, ${network.links.length} links`;
  const table = emptied("figures");
  for (const [index, [title, cells]] of [["", network.schemes.map(({ name }) => name)], ...network.table].entries()) {
    const row = add(table, "tr");
    add(row, "th", {}, title);
    cells.forEach((cell, column) => add(row, index ? "td" : "th", { class: network.schemes[column].baseline ? "baseline" : "" }, cell));
  }
  const remarks = emptied("remarks");
  network.remarks.forEach((remark) => add(remarks, "li", {}, remark));

  const named = (ids) => ids.map((id) => [id, network.switches[id][0]]).sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
  const destinations = Object.keys(Object.values(network.routes)[0]);
  offer("scheme", Object.keys(network.routes).map((name) => [name, name]));
  offer("from", named([...network.switches.keys()]));
  offer("to", named(destinations));
  $("to").selectedIndex = destinations.length - 1;
  offer("failed", [[-1, "none"], ...network.links.map((link, id) => [id, link[2]])]);
  const partly = destinations.length < network.switches.length ? ` To stay small, the page holds ${destinations.length} destinations.` : "";
  $("hint").textContent = `Or click two switches, and a link to fail it.${partly}`;
  $("map").setAttribute("viewBox", `0 0 ${network.size.join(" ")}`);
  showPaths();
  showDistributions();
}

offer("network", networks.map(({ name }, index) => [index, name]));
$("chooser").hidden = networks.length === 1;
$("network").onchange = showNetwork;
["scheme", "from", "to", "failed"].forEach((id) => ($(id).onchange = showPaths));
showNetwork();
