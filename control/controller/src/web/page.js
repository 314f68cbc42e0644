
const POLL_MS = 200;
const MAX_FLOWS = 12;
// The lab keeps this many tenths of a second of each flow.
const MAX_BUSY = 5;
const BINS = 200;
const USES = { shortest: "one path, repaired locally", a: "path a", b: "path b", both: "paths a and b at once" };
const TROUBLE = { down: "is down", suspect: "is silent", damped: "flaps, and is held back", miswired: "is miswired" };
const DOUBTS = { lossy: "loses frames", loses_copies: "loses copies", shrunk: "has shrunk" };
let network, map, state;

const name = (id) => network.switches[id].name;
const ends = () => ["from", "to"].map((id) => Number($(id).value));
const doubts = (link) => Object.keys(DOUBTS).filter((key) => state.links[link][key]).map((key) => DOUBTS[key]);
const isCut = (link) => state.lab?.cut.includes(link) ?? false;

async function get(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

function toggle(link) {
  if (state.lab) fetch(`links/${link}/${isCut(link) ? "restore" : "cut"}`, { method: "POST" });
}

function choose([from, to]) {
  [$("from").value, $("to").value] = [from, to];
}

// A list is rebuilt only when it changes, so that text in it can be selected and clicked.
const shown = {};
function fill(id, items, empty, addItem) {
  const key = JSON.stringify([network.revision, items]);
  if (shown[id] === key) return;
  shown[id] = key;
  const list = emptied(id);
  items.forEach((item) => addItem(list, item));
  if (!items.length && empty) add(list, "li", { class: "note" }, empty);
}

async function loadMap() {
  network = await get("map");
  const switches = byName(network, [...network.switches.keys()]);
  ["from", "to"].forEach((id) => offer(id, switches));
  offer("link", [["", "a link"], ...network.links.map((link, id) => [id, link.name])]);
  map = new NetworkMap($("map"), network, { onLink: toggle, onSwitch: pairPicker("from", "to") });
  choose([0, network.switches.length - 1]);
}

function showMap() {
  const uses = usage();
  map.showLinks((id) => {
    const { state: health, round_trip_us: roundTrip } = state.links[id];
    const look = isCut(id) ? "failed" : doubts(id).length && health === "up" ? "lossy" : health;
    const measured = health === "up" ? `, round trip ${(roundTrip / 1000).toFixed(2)} ms` : "";
    const rates = uses.filter((use) => use.id === id).map((use) => `\n${inWords(use)}`).join("");
    return [look, [isCut(id) ? "cut" : health, ...doubts(id)].join(", ") + measured + rates];
  });
  const paths = state.paths ?? [];
  map.showPaths(paths.map(({ links }) => links));
  map.showSwitches(ends(), (id) => !state.switches[id].online);
  fill("paths", [...paths.entries()], "There are no routes yet.", (list, [index, { switches, fate }]) =>
    addPath(list, index, fate === "delivered" ? switches.join(" > ") : "no route"));
}

// Each direction of each link that has been read, with the most used first.
function usage() {
  const all = (state.usage ?? []).slice(0, network.links.length).flatMap(({ rates, bandwidth }, id) =>
    rates.map((rate, end) => ({ id, end, rate, share: bandwidth ? rate / bandwidth : null })));
  return all.filter(({ rate }) => rate !== null).sort((a, b) => b.share - a.share || b.rate - a.rate);
}

function inWords({ id, end, rate, share }) {
  const [from, to] = [end, 1 - end].map((side) => name(network.links[id].ends[side]));
  return `${from} to ${to}: ${(rate / 1e6).toFixed(2)} Mbit/s${share === null ? "" : `, ${Math.round(100 * share)}%`}`;
}

function showUsage() {
  fill("usage", usage().slice(0, MAX_BUSY), "not measured yet", (list, use) =>
    add(list, "li", { class: use.share > 0.9 ? "bad" : "" }, inWords(use)));
}

function showCopies() {
  const { sent, paths } = state.copies ?? { paths: [] };
  $("duplicated").textContent = paths.length ? `Duplicated packets between these two: ${sent}` : "";
  fill("copies", paths, "", (list, { name, in_use: inUse, behind, received, lost }) =>
    add(list, "li", { class: behind ? "bad" : inUse ? "" : "note" },
      `${name}: ${received} received, ${lost} lost${behind ? ", behind" : inUse ? "" : ", not in use"}`));
}

function showFlows() {
  fill("flows", (state.lab?.flows ?? []).slice(0, MAX_FLOWS), "", (list, flow) => {
    const panel = add(list, "div", { class: "flow" });
    const title = add(panel, "p");
    add(title, "span", {}, `${flow.name}: ${USES[flow.use]}`);
    add(title, "strong", { class: flow.lost ? "bad" : "good" }, `${flow.lost} lost`);
    const label = `Packets delivered in the last ${BINS / 10} seconds. ${flow.lost} of ${flow.sent} have been lost.`;
    const plot = add(panel, "svg", { viewBox: `0 0 ${BINS} 100`, preserveAspectRatio: "none", role: "img" });
    add(plot, "title", {}, label);
    const start = BINS - flow.recent.length;
    add(plot, "rect", { x: start, width: flow.recent.length, height: 100, class: "delivered" });
    flow.recent.forEach(([sent, received], bin) => {
      const height = Math.max(15, 100 * (1 - received / sent));
      if (received < sent) add(plot, "rect", { x: start + bin - 0.5, width: 2, height, class: "lost" });
    });
  });
}

function alarms() {
  const ofLinks = state.links.flatMap(({ state: health }, id) =>
    [TROUBLE[health], ...doubts(id)].filter(Boolean).map((what) => `Link ${network.links[id].name} ${what}`));
  const ofSwitches = state.switches.flatMap(({ online, agent, problem }, id) => {
    if (!online) return [problem ?? `Switch ${name(id)} is not online`];
    return agent === "silent" ? [`The agent of ${name(id)} is silent`] : [];
  });
  return state.leader ? [...ofSwitches, ...ofLinks] : [];
}

function showLists() {
  const present = alarms();
  fill("alarms", present, "None.", (list, text) => add(list, "li", { class: "bad" }, text));
  const { count, pairs } = state.unprotected ?? { count: 0, pairs: [] };
  $("exposure").textContent = `Unprotected pairs${count ? `: ${count}` : ""}`;
  fill("unprotected", pairs, state.unprotected ? "None: every pair survives another cut." : "Not known yet.", (list, [from, to, link]) => {
    const without = link === null ? "no route" : "cannot tell while a switch is out of reach";
    const why = Number.isInteger(link) ? `no repair for ${network.links[link].name}` : without;
    add(add(list, "li"), "button", {}, `${name(from)} to ${name(to)}: ${why}`).onclick = () => choose([from, to]);
  });
  fill("timeline", state.timeline, "Nothing has happened yet.", (list, line) => {
    const item = add(list, "li", { class: line.is_warning ? "bad" : "", title: line.alarm ?? "" });
    const clock = { hour12: false, hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 };
    add(item, "time", {}, new Date(line.at).toLocaleTimeString("en-GB", clock));
    item.append(line.text + (line.elapsed_ms === null ? "" : ` after ${line.elapsed_ms.toFixed(1)} ms`));
  });
  const trouble = present.length ? `${present.length} alarm${present.length > 1 ? "s" : ""}` : "";
  showHealth(!state.leader ? "this controller does not lead" : !state.ready ? "starting" : trouble);
}

function showHealth(trouble) {
  $("health").textContent = trouble || "all links up";
  $("health").classList.toggle("bad", Boolean(trouble));
}

function introduce() {
  const size = `${network.switches.length} switches, routed by ${state.scheme}.`;
  $("lead").textContent = state.lab
    ? "Click a link to cut it, and again to restore it. A flow on two paths loses nothing; a flow on one is repaired in milliseconds."
    : `${size} Click two switches to see their paths.`;
  $("cutter").hidden = !state.lab;
  document.body.classList.toggle("readonly", !state.lab);
  const flow = state.lab?.flows.find((flow) => flow.ends);
  if (flow) choose(flow.ends);
}

async function refresh() {
  try {
    const isNew = !network || (state && state.revision !== network.revision);
    if (isNew) await loadMap();
    state = await get(`state/${ends().join("/")}`);
    if (isNew) introduce();
    else if (state.revision === network.revision) [showMap, showUsage, showCopies, showFlows, showLists].forEach((show) => show());
  } catch (error) {
    showHealth("no answer from twinpath");
    if (!(error instanceof TypeError)) console.error(error);
  }
  setTimeout(refresh, POLL_MS);
}

$("link").onchange = () => {
  if ($("link").value) toggle(Number($("link").value));
  $("link").value = "";
};
refresh();
