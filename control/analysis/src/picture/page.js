// What both pages are built with. Names come from files, so they enter a page as text nodes only.
"use strict";

const $ = (id) => document.getElementById(id);
const PATH_NAMES = ["ordinary traffic", "path a", "path b"];

const naturally = (a, b) => a.localeCompare(b, "en", { numeric: true });
const count = (number, one, many = `${one}s`) => `${number} ${number === 1 ? one : many}`;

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

function offerSwitches(network) {
  const named = network.switches.map(({ name }, id) => [id, name]).sort((a, b) => naturally(a[1], b[1]));
  ["from", "to"].forEach((id) => offer(id, named));
}

// The URL holds every choice, by name. A page draws itself from it on `popstate`.
const choices = () => new URLSearchParams(location.hash.slice(1));

function choose(changes) {
  const all = choices();
  Object.entries(changes).forEach(([key, value]) => all.set(key, value));
  history.pushState(null, "", `#${all}`);
  dispatchEvent(new Event("popstate"));
}

// Sets a select to the URL's choice, or else to `fallback`, and gives its value.
function recall(id, fallback) {
  const select = $(id);
  const name = choices().get(id);
  const value = [...select.options].find((option) => option.textContent === name)?.value ?? String(fallback);
  // Setting it would move the highlight in an open list.
  if (select.value !== value) select.value = value;
  select.onchange = () => choose({ [id]: select.selectedOptions[0].textContent });
  return select.value;
}

// Clicks on switches choose the source and the destination in turn.
function pairPicker(network) {
  const keys = ["to", "from"];
  return (id) => choose({ [keys.reverse()[0]]: network.switches[id].name });
}

function addPath(list, index, text) {
  const item = add(list, "li");
  add(item, "span", { class: `key path${index}` });
  item.append(`${PATH_NAMES[index]}: ${text}`);
}

// `paths` are lists of links, in the order of PATH_NAMES.
const sharedLinks = ([, a = [], b = []]) => a.filter((link) => b.includes(link));

function addSharing(list, network, paths) {
  const names = sharedLinks(paths).map((link) => network.links[link].name);
  if (names.length) add(list, "li", { class: "bad" }, `Paths a and b share ${names.join(", ")}: one failure there stops both.`);
}
