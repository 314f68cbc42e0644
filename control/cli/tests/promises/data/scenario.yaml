# This file has every key of the scenario format, each with a value other than its default.
network: network.yaml
cost: distance
core: true
routing:
  scheme: dmrt
  disjoint: link
  tag_field: option
  probe_interval: 25ms
  probe_misses: 8
  reconverge_delay: 100ms
  max_next_hops: 2
  root: s3
  root_choice: shortest-repairs
  path_lifetime: 9s
duration: 4s
seed: 11
flows:
  - { name: voice, from: s1, to: Zürich, rate: 50, size: 300, port: 7000, use: both, paths: discovered }
  - { name: asking, from: s3, to: s1, use: a, request: true }
  - { name: drawn, from: "*", to: "*" }
  - { name: spread, from: s1, to: "*", spread: true }
events:
  - { at: 100ms, cut: [s1, Zürich] }
  - { at: 200ms, restore: [s1, Zürich] }
  - { at: 300ms, cut_one_way: [s3, s1] }
  - { at: 400ms, unplug: [s3, 4] }
  - { at: 500ms, stop: s3 }
  - { at: 600ms, start: s3 }
  - { at: 700ms, controller: stop }
  - { at: 800ms, controller: start }
failures: { every: 750ms, repair_after: 2s, at_most: 2, switches: true, survivable: true }
expect:
  voice: { lost: 1, duplicates: 2, longest_gap: 50ms }
