# A transit switch dies and comes back empty. Then the other way round the country fails.
network: abilene
routing: { disjoint: node }
duration: 8s
flows:
  - { name: tagged, from: Seattle, to: Atlanta, rate: 200, use: both }
  - { name: on-demand, from: Seattle, to: Atlanta, rate: 200, use: both, paths: on-demand }
events:
  - { at: 1s, stop: Denver }
  - { at: 2s, start: Denver }
  - { at: 7s, unplug: [Los Angeles, Houston] }
expect:
  tagged: { lost: 0, duplicates: 0 }
  on-demand: { lost: 0, duplicates: 0 }
