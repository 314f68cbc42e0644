# OD3R's experiment, with up to six failures at a time. Probes are slowed to one a second.
network: random-200
cost: unit
core: true
routing: { scheme: spf, probe_interval: 1s, reconverge_delay: 40s, path_lifetime: 60s }
duration: 30m
flows:
  - { name: od3r, from: "*", to: "*", spread: true, rate: 20, size: 1200, use: both, request: true }
  - { name: shortest, from: "*", to: "*", spread: true, rate: 20, size: 1200, use: shortest }
failures: { every: 45s, repair_after: 240s }
