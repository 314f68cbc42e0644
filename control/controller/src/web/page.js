
// The live page: it asks for the state, judges it, and takes the clicks.

const POLL_MS = 200;
const DEADLINE_MS = 2000;
// A running controller gives a sign of life five times in this.
const SILENCE_MS = 1000;
const MAX_NAMED = 3;
const TROUBLE = { down: "is down", suspect: "is silent", damped: "flaps, and is held back", miswired: "is miswired" };
const DOUBTS = { lossy: "loses frames", loses_copies: "loses copies", shrunk: "has shrunk" };
let map, answeredAt = Date.now(), clicks = Promise.resolve();

const ends = () => ["from", "to"].map((id) => Number($(id).value));
const doubts = (link) => Object.keys(DOUBTS).filter((key) => state.links[link][key]).map((key) => DOUBTS[key]);
const isCut = (link) => state.lab?.cut.includes(link) ?? false;
const works = (link) => !isCut(link) && !["down", "miswired"].includes(state.links[link].state);

async function ask(path, method = "GET") {
  const response = await fetch(path, { method, signal: AbortSignal.timeout(DEADLINE_MS) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response;
}

// Clicks reach the lab in their order. One that fails shows as a link that has not changed.
function toggle(link) {
  if (state?.lab) clicks = clicks.then(() => ask(`links/${link}/toggle`, "POST")).catch(() => {});
}

async function loadMap() {
  network = await (await ask("map")).json();
  offerSwitches(network);
  offer("link", [["", "a link"], ...network.links.map((link, id) => [id, link.name])]);
  map = new NetworkMap(network, { onLink: toggle, onSwitch: pairPicker(network) });
}

// The switches that working links do not join to the largest part.
function cutOff() {
  const parts = network.switches.map((_, id) => [id]);
  for (const { ends } of network.links.filter((_, id) => works(id))) {
    const [small, large] = ends.map((end) => parts[end]).sort((a, b) => a.length - b.length);
    if (small !== large) small.forEach((id) => (parts[id] = large).push(id));
  }
  const largest = parts.reduce((best, part) => (part.length > best.length ? part : best));
  return [...parts.keys()].filter((id) => parts[id] !== largest);
}

function alarms(isolated) {
  const named = isolated.slice(0, MAX_NAMED).map(name).join(", ") + (isolated.length > MAX_NAMED ? ` and ${isolated.length - MAX_NAMED} more` : "");
  const ofParts = isolated.length ? [`${named} ${isolated.length > 1 ? "are" : "is"} cut off`] : [];
  const ofLinks = state.links.flatMap(({ state: health }, id) =>
    [TROUBLE[health] ?? (isCut(id) && "is cut"), ...doubts(id)].filter(Boolean).map((what) => `Link ${network.links[id].name} ${what}`));
  const ofSwitches = state.switches.flatMap(({ online, agent, problem }, id) => {
    if (!online) return [problem ?? `Switch ${name(id)} is not online`];
    return agent === "silent" ? [`The agent of ${name(id)} is silent`] : [];
  });
  return state.leader ? [...ofParts, ...ofSwitches, ...ofLinks] : [];
}

// Why the controller's view may not be the network's, if it may not.
function staleness() {
  if (state.silence_ms > SILENCE_MS) return `the controller has not run for ${Math.floor(state.silence_ms / 1000)} s`;
  return state.leader ? "" : "this controller does not lead";
}

function showHealth(text, { isGood = false, isStale = false, isSilent = false }) {
  if ($("health").textContent !== text) $("health").textContent = text;
  $("health").className = isGood ? "good" : "bad";
  document.body.classList.toggle("stale", isStale);
  document.body.classList.toggle("silent", isSilent);
}

function showMap(isolated) {
  const uses = Object.groupBy(usage(), ({ id }) => id);
  map.showLinks((id) => {
    const { state: health, round_trip_us: roundTrip } = state.links[id];
    const look = isCut(id) ? "failed" : doubts(id).length && health === "up" ? "lossy" : health;
    const measured = health === "up" ? `, round trip ${(roundTrip / 1000).toFixed(2)} ms` : "";
    const rates = (uses[id] ?? []).map((use) => `\n${inWords(use)}`).join("");
    return [look, [isCut(id) ? "cut" : health, ...doubts(id)].join(", ") + measured + rates];
  });
  const paths = state.paths ?? [];
  const taken = paths.map(({ links }) => links);
  map.showPaths(taken);
  map.showSwitches(ends(), (id) => (isolated.includes(id) ? "cut-off" : state.switches[id].online ? "" : "offline"));
  const addRow = (list, [index, { switches, fate }]) => {
    addPath(list, index, fate === "delivered" ? switches.join(" > ") : "no route");
    if (index === 2 && fate === "delivered") addSharing(list, network, taken);
  };
  fill("paths", [...paths.entries()], addRow, { empty: "There are no routes yet." });
}

function showMode() {
  const lead = [`${count(network.switches.length, "switch", "switches")}, routed by ${state.scheme}. Click two switches to see their paths.`];
  if (state.lab) lead.push("Click a link to cut it, and again to restore it.");
  if (state.lab?.is_touring) lead.push("Until you do, the demo cuts links by itself.");
  if ($("lead").textContent !== lead.join(" ")) $("lead").textContent = lead.join(" ");
  document.body.classList.toggle("readonly", !state.lab);
  network.links.forEach((link, id) => {
    const [option, label] = [$("link").options[id + 1], link.name + (isCut(id) ? " (cut)" : "")];
    if (option.label !== label) option.label = label;
  });
  $("confirm").disabled = !$("link").value;
  $("confirm").textContent = $("link").value && isCut(Number($("link").value)) ? "Restore" : "Cut";
}

function show() {
  const [isolated, stale] = [cutOff(), staleness()];
  const present = alarms(isolated);
  const trouble = present.length > 1 ? `${present[0]}, and ${count(present.length - 1, "more alarm")}` : present[0];
  if (stale) showHealth(`This view is stale: ${stale}`, { isStale: true });
  else showHealth(state.ready ? trouble ?? "all links up" : trouble ? `starting: ${trouble}` : "starting", { isGood: state.ready && !trouble });
  showAlarms(present, stale ? "Not known." : "None.");
  showMap(isolated);
  [showMode, showUsage, showCopies, showFlows, showUnprotected, showTimeline].forEach((part) => part());
}

function recallChoices() {
  const [from, to] = state?.lab?.flows.find((flow) => flow.ends)?.ends ?? [0, network.switches.length - 1];
  [["from", from], ["to", to], ["link", ""]].forEach(([id, fallback]) => recall(id, fallback));
}

// Gives nothing while the map is of another network than the state.
async function fetchState() {
  const latest = await (await ask(`state/${ends().join("/")}`)).json();
  if (latest.revision === network?.revision) return latest;
  state = undefined;
  await loadMap();
}

function showSilence() {
  const seconds = Math.round((Date.now() - answeredAt) / 1000);
  showHealth(`This view is stale: no answer from twinpath for ${seconds} s`, { isStale: true, isSilent: true });
}

async function refresh() {
  const asked = String(ends());
  const latest = await fetchState().catch(showSilence);
  setTimeout(refresh, POLL_MS);
  if (!latest) return;
  [state, answeredAt] = [latest, Date.now()];
  recallChoices();
  if (asked === String(ends())) show();
}

$("confirm").onclick = () => toggle(Number($("link").value));
addEventListener("popstate", () => state && (recallChoices(), showMode()));
refresh();
