
// The comparison's charts.

const COLOURS = ["var(--a)", "#d55e00", "#009e73", "#cc79a7", "var(--b)", "#8a7fe8", "var(--ink)", "#8c8c8c"];
// The figures that get a chart, and whether more of each is better.
const CHARTED = { link_coverage: true, double_coverage: true, switch_coverage: true, risk_coverage: true,
                  repair_stretch_mean: false, capacity_total: false, rules_mean: false };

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

// Each series is points of a value and the share of cases up to it.
function chart(id, series, ticks, place, caption) {
  const svg = add(emptied(id), "svg", { viewBox: "0 0 370 250", role: "img", "aria-label": caption });
  const legend = add($(id), "p", { class: "legend" });
  const [left, right, top, bottom] = [45, 360, 10, 205];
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
    const colour = COLOURS[index % COLOURS.length];
    const steps = points.map(([value, share]) => `H${x(value)}V${y(share)}`).join("");
    if (!steps) return;
    const style = { style: `stroke: ${colour}`, "stroke-width": 2, "stroke-dasharray": baseline ? "2 5" : "none" };
    add(svg, "path", { d: `M${left} ${bottom}${steps}H${right}`, ...style });
    add(legend, "span", { style: `--line: 3px ${baseline ? "dotted" : "solid"} ${colour}` }, name);
  });
}

function showDistributions() {
  const stretches = network.schemes.map(({ stretch }) => stretch.map((value, percent) => [value, percent / 100]));
  const doublings = Math.ceil(Math.log2(Math.max(2, ...network.schemes.map(({ stretch }) => stretch[99] ?? 0))));
  const powers = Array.from({ length: doublings + 1 }, (_, power) => 2 ** power);
  chart("stretch", stretches, powers, (value) => Math.log2(value) / doublings, "repaired paths with at most this stretch");

  const counts = network.schemes.map(({ nextHops }) => {
    const total = nextHops.reduce((sum, count) => sum + count, 0);
    let sum = 0;
    return nextHops.map((count, hops) => [hops, (sum += count) / total]);
  });
  const most = Math.min(10, Math.max(2, ...counts.map((points) => points.length)));
  chart("next-hops", counts, [...Array(most + 1).keys()], (hops) => hops / most, "pairs with at most this many next hops");
}
