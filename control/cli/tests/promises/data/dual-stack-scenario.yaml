# This file has every key that the second release added to the scenario format.
version: 1
network: dual-stack.yaml
routing: { disjoint: risk }
duration: 2s
agents: true
flows:
  - { name: shared, from: "*", to: 192.0.2.7 }
  - { name: by-policy, from: s1, to: "2001:db9::1", port: 5000 }
  - { name: six, from: s4, to: s1, ipv6: true, use: both }
events:
  - { at: 100ms, degrade: [s1, s2], loss: 0.25 }
  - { at: 200ms, cut_risk: east }
  - { at: 300ms, restore_risk: east }
  - { at: 400ms, disconnect: s2 }
  - { at: 500ms, reconnect: s2 }
  - { at: 600ms, stop_agent: s3 }
  - { at: 700ms, pause_agent: s4 }
  - { at: 800ms, start_agent: s3 }
