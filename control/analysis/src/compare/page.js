
// The comparison's answer and tables, and the choice of a network.

const { networks, skipped } = JSON.parse($("data").textContent);
const OVERVIEW = "all networks";
let network;

function showSentences(id, sentences) {
  const list = emptied(id);
  for (const sentence of sentences) {
    const item = add(list, "li");
    sentence.split("`").forEach((part, index) => add(item, index % 2 ? "code" : "span", {}, part));
  }
}

function showAnswer() {
  const { scheme, why, exposed, basis } = network.advice;
  const isAlone = network.schemes.length === 1;
  $("verdict").textContent = isAlone ? `How ${scheme} does on this network` : `${scheme} suits this network`;
  Object.entries({ why, exposed, basis, remarks: network.remarks }).forEach(([id, sentences]) => showSentences(id, sentences));
}

function showTable() {
  const table = emptied("figures");
  for (const { title, meaning, shown } of [{ shown: network.schemes.map(({ name }) => name) }, ...network.table]) {
    const row = add(table, "tr");
    add(add(row, "th", {}, title), "small", {}, meaning);
    shown.forEach((cell, column) => add(row, title ? "td" : "th", { class: network.schemes[column].baseline ? "baseline" : "" }, cell));
  }
}

function showOverview() {
  const table = emptied("networks");
  const head = add(table, "tr");
  const figures = ["link_coverage", "switch_coverage", "double_coverage"];
  ["network", "switches", "links", "parts", "single failures that split it", "advised", "link failures survived",
   "switch failures survived", "double failures survived"].forEach((title) => add(head, "th", {}, title));
  for (const { name, map, parts, splitting, advice, schemes, table: rows } of networks) {
    const row = add(table, "tr");
    add(add(row, "th"), "a", { href: `#${new URLSearchParams({ network: name })}` }, name);
    const column = schemes.findIndex((scheme) => scheme.name === advice.scheme);
    const shown = figures.map((key) => rows.find((figure) => figure.key === key)?.shown[column] ?? "-");
    [map.switches.length, map.links.length, parts, splitting.length, advice.scheme, ...shown].forEach((cell) => add(row, "td", {}, cell));
  }
  $("skipping").hidden = !skipped.length;
  skipped.forEach((reason) => add($("skipped"), "li", {}, reason));
}

function show() {
  const hasOverview = networks.length > 1 || skipped.length > 0;
  const chosen = networks[recall("network", hasOverview ? -1 : 0)];
  [$("chooser").hidden, $("overview").hidden, $("detail").hidden] = [!hasOverview, Boolean(chosen), !chosen];
  const size = ({ switches, links }) => `${count(switches.length, "switch", "switches")}, ${count(links.length, "link")}`;
  $("title").textContent = chosen ? `${chosen.name}: ${size(chosen.map)}` : `${count(networks.length, "network")} compared`;
  if (!chosen) return;
  if (chosen !== network) {
    network = chosen;
    [showAnswer, showTradeOffs, drawMap, showDistributions, showTable].forEach((part) => part());
  }
  showPaths();
}

networks.sort((a, b) => naturally(a.name, b.name));
offer("network", [[-1, OVERVIEW], ...networks.map(({ name }, index) => [index, name])]);
showOverview();
addEventListener("popstate", show);
show();
