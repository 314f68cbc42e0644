# This run has drops and detours to report.
network: triangle
duration: 1s
routing: { reconverge_delay: 1s }
flows: [{ name: single, from: s1, to: s2 }, { name: double, from: s1, to: s2, use: both }]
events: [{ at: 500ms, cut: [s1, s2] }]
