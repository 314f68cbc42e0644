network: trap
routing: { scheme: mrt, probe_interval: 20ms }
duration: 45000ms
flows: [{ name: f, from: d, to: b, rate: 200, use: both }]
events:
- { at: 0us, cut: [a, b] }
- { at: 1500000us, restore: [a, b] }
- { at: 3000000us, disconnect: t }
- { at: 4500000us, cut: [b, t] }
- { at: 5030000us, restore: [b, t] }
- { at: 5355000us, cut: [c, b] }
- { at: 6855000us, restore: [c, b] }
- { at: 7199800us, cut: [a, b] }
- { at: 7680800us, cut: [s, a] }
- { at: 9180800us, restore: [a, b] }
- { at: 10680800us, restore: [s, a] }
- { at: 12180800us, reconnect: t }
- { at: 13680800us, cut: [s, c] }
- { at: 15180800us, restore: [s, c] }
- { at: 15595000us, cut: [a, b] }
- { at: 17095000us, disconnect: d }
- { at: 17550000us, restore: [a, b] }
- { at: 18050000us, cut: [c, b] }
- { at: 18595000us, controller: stop }
- { at: 20095000us, cut: [a, d] }
- { at: 21595000us, controller: start }
- { at: 21945000us, controller: stop }
- { at: 23445000us, controller: start }
- { at: 23795000us, restore: [c, b] }
- { at: 24279800us, controller: stop }
- { at: 25779800us, controller: start }
- { at: 26215000us, restore: [a, d] }
- { at: 26695000us, cut: [d, t] }
- { at: 27199800us, restore: [d, t] }
- { at: 27675000us, cut: [a, b] }
