network: trap
routing: { scheme: spdp, probe_interval: 20ms }
duration: 45000ms
flows: [{ name: f, from: s, to: c, rate: 200, use: both }]
events:
- { at: 0us, cut: [d, t] }
- { at: 1500000us, restore: [d, t] }
- { at: 2025000us, cut: [s, c] }
- { at: 3525000us, restore: [s, c] }
- { at: 5025000us, cut: [c, b] }
- { at: 6525000us, controller: stop }
- { at: 6985000us, disconnect: s }
- { at: 8485000us, reconnect: s }
- { at: 9985000us, controller: start }
- { at: 11485000us, cut: [d, t] }
- { at: 12985000us, controller: stop }
- { at: 14485000us, controller: start }
- { at: 14970000us, restore: [c, b] }
- { at: 15379800us, controller: stop }
- { at: 16879800us, cut: [a, d] }
- { at: 17415000us, disconnect: s }
- { at: 18915000us, restore: [d, t] }
- { at: 20415000us, reconnect: s }
- { at: 20955000us, cut: [b, t] }
- { at: 21550000us, restore: [a, d] }
- { at: 23050000us, restore: [b, t] }
- { at: 24550000us, cut: [a, b] }
- { at: 26050000us, disconnect: s }
- { at: 26479800us, controller: start }
- { at: 26885000us, restore: [a, b] }
- { at: 28385000us, cut: [b, t] }
