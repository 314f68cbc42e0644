
// The comparison's map: the paths of a pair under a failure, and what is exposed.

const NO_FAILURE = { links: [] };
let map;

const switchName = (id) => network.map.switches[id].name;
const across = (link, from) => network.map.links[link].ends.find((end) => end !== from);

// The first rule that matches, then its first live hop.
function walk(routes, here, destination, tag, isUp) {
  const [links, seen] = [[], new Set()];
  for (let repairs = 0; here !== destination; here = across(links.at(-1), here)) {
    if (seen.has(`${here} ${repairs}`)) return { links, end: "loops" };
    seen.add(`${here} ${repairs}`);
    const rule = network.tables[routes.tables[here]].find(([value, mask]) => (tag & mask) === value) ?? [];
    const [link, newTag] = rule.slice(2).map((hop) => [hop].flat()).find(([hop]) => isUp(hop)) ?? [];
    if (link === undefined || (repairs === routes.repairs && newTag !== undefined)) return { links, end: "lost" };
    if (newTag !== undefined) [tag, repairs] = [newTag, repairs + 1];
    links.push(link);
  }
  return { links };
}

// Ordinary traffic, then paths a and b. Each of those is a tag, or the links of an explicit path.
function walks(routes, from, to, isUp) {
  const tagged = (tag, isUp) => walk(routes, from, to, tag, isUp);
  const explicit = (path) => {
    const live = path.every(isUp) ? path : path.slice(0, path.findIndex((link) => !isUp(link)));
    const rest = walk(routes, live.reduce((here, link) => across(link, here), from), to, 0, isUp);
    return { ...rest, links: [...live, ...rest.links] };
  };
  const pair = (network.pairs[routes.pairs[from]] ?? []).map((way) => {
    const [taken, [first]] = Array.isArray(way) ? [explicit(way), way] : [tagged(way, isUp), tagged(way, () => true).links];
    return { ...taken, remark: isUp(first) ? "" : "; a duplicated packet's copy is not repaired" };
  });
  const arrived = Array.from({ length: routes.hashes }, (_, tag) => tagged(tag, isUp)).filter(({ end }) => !end).length;
  const remark = routes.hashes ? `; flows are hashed, and ${Math.floor((100 * arrived) / routes.hashes)}% arrive` : "";
  return [{ ...tagged(0, isUp), remark }, ...pair];
}

function inWords(from, { links, end, remark }) {
  const switches = links.reduce((all, link) => [...all, across(link, all.at(-1))], [from]);
  const cost = links.reduce((sum, link) => sum + network.map.links[link].cost, 0);
  return `${switches.map(switchName).join(" > ")} (${end ?? `cost ${Number(cost.toFixed(6))}`})${remark}`;
}

// Each has a failure, a class for the map, its effect in words, and maybe a pair that shows it.
function exposures(scheme) {
  const { losses } = network.schemes.find(({ name }) => name === scheme);
  const shared = Object.entries(network.routes[scheme]).flatMap(([to, routes]) =>
    routes.shared.map(([from, failure]) => ({ failure, kind: "weak", pair: [from, Number(to)],
      effect: `both copies from ${switchName(from)} to ${switchName(to)} cross it` })));
  return [
    ...network.splitting.map((failure) => ({ failure, kind: "splits", effect: "splits the network" })),
    ...shared,
    ...losses.map(([failure, pairs, pair]) => ({ failure, kind: "weak", pair, effect: `${count(pairs, "pair")} lost until the controller recomputes` })),
  ];
}

function showExposures(exposed) {
  $("exposure").textContent = `Single failures that lose traffic: ${exposed.length || "none"}`;
  const list = emptied("exposures");
  for (const { failure, kind, pair, effect } of exposed) {
    const { name } = network.failures[failure];
    const ends = pair && { from: switchName(pair[0]), to: switchName(pair[1]) };
    const button = add(add(list, "li"), "button", { class: "row" });
    add(button, "span", { class: `key ${kind}` });
    button.append(`${name}: ${effect}`);
    button.onclick = () => choose({ failed: name, ...ends });
  }
}

function showPaths() {
  const scheme = recall("scheme", network.advice.scheme);
  const [from, to] = [recall("from", 0), recall("to", Object.keys(network.routes[scheme]).at(-1))].map(Number);
  const failed = network.failures[recall("failed", -1)] ?? NO_FAILURE;
  const isUp = (link) => !failed.links.includes(link);

  const [routes, list] = [network.routes[scheme][to], emptied("paths")];
  const taken = routes ? walks(routes, from, to, isUp) : [];
  const paths = taken.map(({ links }) => links);
  taken.forEach((each, index) => addPath(list, index, inWords(from, each)));
  addSharing(list, network.map, paths);
  if (!routes) add(list, "li", { class: "bad" }, `To stay small, this page leaves out the paths to ${switchName(to)}. \`twinpath draw\` shows them.`);
  map.showPaths(paths);

  if (map.scheme !== scheme) showExposures((map.exposed = exposures((map.scheme = scheme))));
  const marks = { links: {}, switches: {} };
  for (const { failure, kind } of map.exposed) {
    const { links, switch: stopped } = network.failures[failure];
    if (stopped === null) links.forEach((link) => (marks.links[link] ??= kind));
    else marks.switches[stopped] ??= kind;
  }
  map.showLinks((id) => (isUp(id) ? [marks.links[id] ?? "up", `cost ${network.map.links[id].cost}`] : ["failed", "failed"]));
  map.showSwitches([from, to], (id) => (id === failed.switch ? "offline" : marks.switches[id] ?? ""));
}

function drawMap() {
  offer("scheme", Object.keys(network.routes).map((name) => [name, name]));
  offerSwitches(network.map);
  offer("failed", [[-1, "none"], ...network.failures.map(({ name }, id) => [id, name])]);
  // The first failures are those of the links.
  const onLink = (link) => choose({ failed: Number($("failed").value) === link ? "none" : network.failures[link].name });
  map = new NetworkMap(network.map, { onLink, onSwitch: pairPicker(network.map) });
}
