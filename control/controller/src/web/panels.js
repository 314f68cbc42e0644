
// The live page's lists and plots, each drawn from the latest `state`.

const MAX_FLOWS = 12;
const MAX_BUSY = 5;
const MAX_ALARMS = 8;
// The lab keeps this many tenths of a second of each flow.
const BINS = 200;
const USES = { shortest: "one path, repaired locally", a: "path a", b: "path b", both: "paths a and b at once", balanced: "a balanced path" };
let network, state;

const name = (id) => network.switches[id].name;

// A list is rebuilt only when it changes, so that text in it can be selected and clicked.
const shown = {};
function fill(id, items, addItem, { empty, more = 0, aboutMore = "" } = {}) {
  const key = JSON.stringify([network.revision, items, empty, more, aboutMore]);
  if (shown[id] === key) return;
  shown[id] = key;
  const list = emptied(id);
  items.forEach((item) => addItem(list, item));
  if (!items.length && empty) add(list, "li", { class: "note" }, empty);
  if (more > 0) add(list, "li", { class: "note" }, `and ${more} more${aboutMore}`);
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
  const all = usage();
  const addUse = (list, use) => add(list, "li", { class: use.share > 0.9 ? "bad" : "" }, inWords(use));
  fill("usage", all.slice(0, MAX_BUSY), addUse, { empty: "Not measured yet.", more: all.length - MAX_BUSY });
}

function showCopies() {
  const { sent, paths } = state.copies ?? { paths: [] };
  $("duplicated").textContent = paths.length ? `Duplicated packets between these two: ${sent}` : "";
  fill("copies", paths, (list, { name, in_use: inUse, behind, received, lost }) =>
    add(list, "li", { class: behind ? "bad" : inUse ? "" : "note" },
      `${name}: ${received} received, ${lost} lost${behind ? ", behind" : inUse ? "" : ", not in use"}`));
}

function addFlow(list, flow) {
  const panel = add(list, "div", { class: "flow" });
  const title = add(panel, "p");
  add(title, "span", {}, `${flow.name}: ${USES[flow.use]}`);
  add(title, "strong", { class: flow.lost ? "bad" : "good" }, `${flow.lost} lost`);
  const plot = add(panel, "svg", { viewBox: `0 0 ${BINS} 100`, preserveAspectRatio: "none", role: "img" });
  add(plot, "title", {}, `Packets delivered in the last ${BINS / 10} seconds. ${flow.lost} of ${flow.sent} have been lost.`);
  const bins = flow.recent.map(([sent, received], bin) => ({ x: BINS - flow.recent.length + bin, sent, received }));
  const delivered = bins.filter(({ received }) => received).map(({ x }) => `M${x} 0h1v100h-1z`);
  add(plot, "path", { d: delivered.join(""), class: "delivered" });
  for (const { x, sent, received } of bins.filter(({ sent, received }) => received < sent)) {
    add(plot, "rect", { x: x - 0.5, width: 2, height: Math.max(15, 100 * (1 - received / sent)), class: "lost" });
  }
  const axis = add(panel, "p", { class: "note" });
  [`${BINS / 10} s ago`, flow.between, "now"].forEach((text) => add(axis, "span", {}, text));
}

function showFlows() {
  const flows = state.lab?.flows ?? [];
  const lost = flows.slice(MAX_FLOWS).reduce((sum, flow) => sum + flow.lost, 0);
  fill("flows", flows.slice(0, MAX_FLOWS), addFlow, { more: flows.length - MAX_FLOWS, aboutMore: `, with ${count(lost, "packet")} lost` });
}

function showAlarms(alarms, empty) {
  const addAlarm = (list, text) => add(list, "li", { class: "bad" }, text);
  fill("alarms", alarms.slice(0, MAX_ALARMS), addAlarm, { empty, more: alarms.length - MAX_ALARMS });
}

function showUnprotected() {
  const { count, pairs } = state.unprotected ?? { count: 0, pairs: [] };
  const addPair = (list, [from, to, link]) => {
    const without = link === null ? "no route" : "cannot tell while a switch is out of reach";
    const why = Number.isInteger(link) ? `no repair for ${network.links[link].name}` : without;
    const button = add(add(list, "li"), "button", { class: "row" }, `${name(from)} to ${name(to)}: ${why}`);
    button.onclick = () => choose({ from: name(from), to: name(to) });
  };
  $("exposure").textContent = `Unprotected pairs${count ? `: ${count}` : ""}`;
  const empty = state.unprotected ? "None: every pair survives another cut." : "Not known yet.";
  fill("unprotected", pairs, addPair, { empty, more: count - pairs.length });
}

function showTimeline() {
  const { lines, count } = state.timeline;
  const addLine = (list, line) => {
    const item = add(list, "li", { class: line.is_warning ? "bad" : "", title: line.alarm ?? "" });
    const clock = { hour12: false, hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 };
    add(item, "time", {}, new Date(line.at).toLocaleTimeString("en-GB", clock));
    item.append(line.text + (line.elapsed_ms === null ? "" : ` after ${line.elapsed_ms.toFixed(1)} ms`));
  };
  fill("timeline", lines, addLine, { empty: "Nothing has happened yet.", more: count - lines.length, aboutMore: ", in the log" });
}
