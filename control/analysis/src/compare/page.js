
const networks = JSON.parse($("data").textContent);
const COLOURS = ["var(--a)", "#d55e00", "#009e73", "#cc79a7", "var(--b)", "#8a7fe8", "var(--ink)", "#8c8c8c"];
// The figures that get a chart, and whether more of each is better.
const CHARTED = { link_coverage: true, double_coverage: true, switch_coverage: true, risk_coverage: true,
                  repair_stretch_mean: false, capacity_total: false, rules_mean: false };
let network, map;

// The first rule that matches, then its first live hop.
function walk(rules, here, destination, tag, failed) {
  const result = { switches: [here], links: [], end: "" };
  const seen = new Set();
  for (let repairs = 0; here !== destination; result.switches.push(here)) {
    if (seen.has(`${here} ${repairs}`)) return { ...result, end: "loops" };
    seen.add(`${here} ${repairs}`);
    const rule = rules[here].slice(1).find(([value, mask]) => (tag & mask) === value) ?? [];
    const [link, newTag] = rule.slice(2).map((hop) => [hop].flat()).find(([hop]) => hop !== failed) ?? [];
    if (link === undefined || (repairs === rules.at(-1) && newTag !== undefined)) return { ...result, end: "lost" };
    if (newTag !== undefined) [tag, repairs] = [newTag, repairs + 1];
    const [a, b] = network.map.links[link].ends;
    here = here === a ? b : a;
    result.links.push(link);
  }
  return result;
}

function showPaths() {
  const [from, to, failed] = ["from", "to", "failed"].map((id) => Number($(id).value));
  const rules = network.routes[$("scheme").value][to];
  const walks = rules[from][0].map((tag) => walk(rules, from, to, tag, failed));
  const list = emptied("paths");
  walks.forEach(({ switches, links, end }, index) => {
    const cost = links.reduce((sum, link) => sum + network.map.links[link].cost, 0);
    const names = switches.map((id) => network.map.switches[id].name).join(" > ");
    addPath(list, index, `${names} (${end || `cost ${Number(cost.toFixed(6))}`})`);
  });
  map.showPaths(walks.map(({ links }) => links));
  map.showLinks((id) => (id === failed ? ["failed", "failed"] : ["up", `cost ${network.map.links[id].cost}`]));
  map.showSwitches([from, to]);
}

function toggleFailure(link) {
  $("failed").value = Number($("failed").value) === link ? -1 : link;
  showPaths();
}

function showAnswer() {
  const { scheme, why, exposed } = network.advice;
  const isAlone = network.schemes.length === 1;
  $("verdict").textContent = isAlone ? `How ${scheme} does on this network` : `${scheme} suits this network`;
  for (const [id, sentences] of Object.entries({ why, exposed, remarks: network.remarks })) {
    const list = emptied(id);
    for (const sentence of sentences) {
      const item = add(list, "li");
      sentence.split("`").forEach((part, index) => add(item, index % 2 ? "code" : "span", {}, part));
    }
  }
}

function showTradeOffs() {
  const charts = emptied("trade-offs");
  for (const [key, isMoreBetter] of Object.entries(CHARTED)) {
    const figure = network.table.find((figure) => figure.key === key);
    if (!figure) continue;
    const chart = add(charts, "div");
    add(chart, "h3", {}, `${figure.title} (${isMoreBetter ? "more" : "less"} is better)`);
    add(chart, "p", { class: "note" }, figure.meaning);
    const bars = add(chart, "div", { class: "bars" });
    const full = isMoreBetter ? 1 : Math.max(...figure.values);
    network.schemes.forEach(({ name, baseline }, index) => {
      const kind = name === network.advice.scheme ? "best" : baseline ? "baseline" : "";
      add(bars, "span", { class: kind }, name);
      add(bars, "span", { class: `bar ${kind}`, style: `width: ${(100 * figure.values[index]) / full}%` });
      add(bars, "span", { class: kind }, figure.shown[index]);
    });
  }
}

function showTable() {
  const table = emptied("figures");
  for (const { title, meaning, shown } of [{ shown: network.schemes.map(({ name }) => name) }, ...network.table]) {
    const row = add(table, "tr");
    add(add(row, "th", {}, title), "small", {}, meaning);
    shown.forEach((cell, column) => add(row, title ? "td" : "th", { class: network.schemes[column].baseline ? "baseline" : "" }, cell));
  }
}

// Each series is points of a value and the share of cases up to it.
function chart(id, series, ticks, place, caption) {
  const svg = emptied(id);
  const [left, right, top, bottom] = [45, 440, 10, 255];
  const x = (value) => left + (right - left) * Math.min(1, place(value));
  const y = (share) => bottom - (bottom - top) * share;
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    add(svg, "path", { d: `M${left} ${y(share)}H${right}`, class: "grid" });
    add(svg, "text", { x: left - 6, y: y(share) + 4, "text-anchor": "end" }, `${share * 100}%`);
  }
  ticks.forEach((tick) => add(svg, "text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, tick));
  add(svg, "text", { x: (left + right) / 2, y: bottom + 36, "text-anchor": "middle" }, caption);
  series.forEach((points, index) => {
    const { name, baseline } = network.schemes[index];
    const style = { style: `stroke: ${COLOURS[index % COLOURS.length]}`, "stroke-width": 2, "stroke-dasharray": baseline ? "2 5" : "none" };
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
  const { switches, links } = network.map;
  $("title").textContent = `${network.name}: ${switches.length} switches, ${links.length} links`;
  const destinations = Object.keys(Object.values(network.routes)[0]);
  offer("scheme", Object.keys(network.routes).map((name) => [name, name]));
  $("scheme").value = network.advice.scheme;
  offer("from", byName(network.map, [...switches.keys()]));
  offer("to", byName(network.map, destinations));
  $("to").selectedIndex = destinations.length - 1;
  offer("failed", [[-1, "none"], ...links.map((link, id) => [id, link.name])]);
  const partly = destinations.length < switches.length ? ` To stay small, the page holds ${destinations.length} destinations.` : "";
  $("hint").textContent = `Or click two switches, and a link to fail it.${partly}`;
  map = new NetworkMap($("map"), network.map, { onLink: toggleFailure, onSwitch: pairPicker("from", "to") });
  [showAnswer, showTradeOffs, showPaths, showDistributions, showTable].forEach((show) => show());
}

offer("network", networks.map(({ name }, index) => [index, name]));
$("chooser").hidden = networks.length === 1;
$("network").onchange = showNetwork;
["scheme", "from", "to", "failed"].forEach((id) => ($(id).onchange = showPaths));
showNetwork();
