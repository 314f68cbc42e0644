network: abilene
routing: { scheme: mrt, probe_interval: 20ms }
duration: 45000ms
flows: [{ name: f, from: Atlanta, to: Sunnyvale, rate: 200, use: both }]
events:
- { at: 0us, cut: [New York, Chicago] }
- { at: 1500000us, disconnect: Los Angeles }
- { at: 1860300us, controller: stop }
- { at: 2215000us, controller: start }
- { at: 2765000us, cut: [Los Angeles, Houston] }
- { at: 4265000us, restore: [New York, Chicago] }
- { at: 5765000us, cut: [New York, Chicago] }
- { at: 6225000us, restore: [Los Angeles, Houston] }
- { at: 6630000us, cut: [Kansas City, Houston] }
- { at: 6975000us, restore: [New York, Chicago] }
- { at: 7337208us, controller: stop }
- { at: 8839800us, controller: start }
- { at: 10339800us, restore: [Kansas City, Houston] }
- { at: 11839800us, cut: [Seattle, Denver] }
- { at: 12239800us, cut: [Kansas City, Indianapolis] }
- { at: 13739800us, restore: [Seattle, Denver] }
- { at: 14170000us, cut: [New York, Washington DC] }
- { at: 14540800us, cut: [Seattle, Denver] }
- { at: 14870000us, reconnect: Los Angeles }
- { at: 16370000us, controller: stop }
- { at: 17870000us, controller: start }
- { at: 18250000us, restore: [Kansas City, Indianapolis] }
- { at: 18645000us, restore: [New York, Washington DC] }
- { at: 20145000us, restore: [Seattle, Denver] }
- { at: 20705000us, cut: [Seattle, Sunnyvale] }
- { at: 22205000us, cut: [Kansas City, Houston] }
