# Fifty random link failures, each while the one before is still down and has been routed around.
network: abilene
duration: 51s
flows:
  - { name: east, from: Seattle, to: New York, rate: 200, use: both }
  - { name: west, from: Washington DC, to: Sunnyvale, rate: 200, use: both }
failures: { every: 1s, repair_after: 1200ms, survivable: true }
expect:
  east: { lost: 0, duplicates: 0 }
  west: { lost: 0, duplicates: 0 }
