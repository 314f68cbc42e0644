# Every link of Abilene is cut in turn, and nothing is recomputed.
network: abilene
routing: { reconverge_delay: 10m }
duration: 9s
flows:
  - { name: coast-to-coast, from: Seattle, to: New York, rate: 200, use: both }
  - { name: on-demand, from: Sunnyvale, to: Atlanta, rate: 200, use: both, paths: on-demand }
  - { name: north-south, from: Kansas City, to: Houston, rate: 200, use: both }
events:
  - { at: 300ms, cut: [New York, Chicago] }
  - { at: 700ms, restore: [New York, Chicago] }
  - { at: 900ms, cut: [New York, Washington DC] }
  - { at: 1300ms, restore: [New York, Washington DC] }
  - { at: 1500ms, cut: [Chicago, Indianapolis] }
  - { at: 1900ms, restore: [Chicago, Indianapolis] }
  - { at: 2100ms, cut: [Washington DC, Atlanta] }
  - { at: 2500ms, restore: [Washington DC, Atlanta] }
  - { at: 2700ms, cut: [Seattle, Sunnyvale] }
  - { at: 3100ms, restore: [Seattle, Sunnyvale] }
  - { at: 3300ms, cut: [Seattle, Denver] }
  - { at: 3700ms, restore: [Seattle, Denver] }
  - { at: 3900ms, cut: [Sunnyvale, Los Angeles] }
  - { at: 4300ms, restore: [Sunnyvale, Los Angeles] }
  - { at: 4500ms, cut: [Sunnyvale, Denver] }
  - { at: 4900ms, restore: [Sunnyvale, Denver] }
  - { at: 5100ms, cut: [Los Angeles, Houston] }
  - { at: 5500ms, restore: [Los Angeles, Houston] }
  - { at: 5700ms, cut: [Denver, Kansas City] }
  - { at: 6100ms, restore: [Denver, Kansas City] }
  - { at: 6300ms, cut: [Kansas City, Houston] }
  - { at: 6700ms, restore: [Kansas City, Houston] }
  - { at: 6900ms, cut: [Kansas City, Indianapolis] }
  - { at: 7300ms, restore: [Kansas City, Indianapolis] }
  - { at: 7500ms, cut: [Houston, Atlanta] }
  - { at: 7900ms, restore: [Houston, Atlanta] }
  - { at: 8100ms, cut: [Atlanta, Indianapolis] }
  - { at: 8500ms, restore: [Atlanta, Indianapolis] }
expect:
  coast-to-coast: { lost: 0, duplicates: 0 }
  on-demand: { lost: 0, duplicates: 0 }
  north-south: { lost: 0, duplicates: 0 }
