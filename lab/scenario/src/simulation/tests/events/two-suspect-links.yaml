network: trap
routing: { scheme: mrt, probe_interval: 20ms }
duration: 45000ms
flows: [{ name: f, from: c, to: a, rate: 200, use: both }]
events:
- { at: 0us, cut: [a, d] }
- { at: 410000us, cut: [s, a] }
- { at: 1910000us, cut: [d, t] }
- { at: 3410000us, cut: [b, t] }
- { at: 4910000us, restore: [a, d] }
- { at: 6410000us, controller: stop }
- { at: 6770000us, restore: [s, a] }
- { at: 8270000us, cut: [s, a] }
- { at: 8590000us, controller: start }
- { at: 8919800us, cut: [s, c] }
- { at: 9245000us, disconnect: b }
- { at: 9695000us, restore: [d, t] }
- { at: 10175000us, restore: [b, t] }
- { at: 10565000us, restore: [s, a] }
- { at: 11125000us, controller: stop }
- { at: 12625000us, controller: start }
- { at: 14125000us, restore: [s, c] }
- { at: 15625000us, cut: [d, t] }
- { at: 17125000us, restore: [d, t] }
