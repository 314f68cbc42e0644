# This file has every key of the network format, each with a value other than its default.
targets:
  soft: { kind: bmv2, pipeline: /p4/own.json, p4info: /p4/own.txtpb, ageing: counters }
  timed: { kind: bmv2, ageing: timeouts }
  chip: { kind: stratum, pipeline: /p4/tofino, translate_ports: true, push: true }
  older: { kind: tofino-pi, push: false }
switches:
  s1: { address: "192.0.2.1:50001", device_id: 7, cpu_port: 64, ip: 198.51.100.1, lon: 8.5, lat: 50, target: soft }
  Zürich: { address: "switch.example:9339", target: chip, port_ids: { 1: 1001, 2: 1002 }, edge: false }
  s3: { target: older, cpu_port: 192 }
  4: { target: timed }
  leaf:
links:
  - { a: s1, b: Zürich, cost: 2.5, a_port: 9, b_port: 8, delay: 1.5ms, km: 300, risks: [duct-7, bridge] }
  - { a: s1, b: s3, km: 20, delay: 250us }
  - { a: s3, b: Zürich, km: 40.4 }
  - { a: s3, b: 4, km: 5 }
  - { a: 4, b: s1, km: 6 }
  - { a: 4, b: s1, km: 7, drained: true }
  - { a: 4, b: leaf, km: 1 }
hosts:
  h1: { switch: s1, port: 5, ip: 10.1.0.9/16, mac: "02:00:00:00:aa:01", prefixes: [192.0.2.0/24, 0.0.0.0/0] }
  h2: { switch: Zürich }
  h3: { switch: s3 }
  h4: { switch: 4 }
routing:
  scheme: mrt
  disjoint: node
  tag_field: dscp
  probe_interval: 20ms
  probe_misses: 4
  reconverge_delay: 2m
  max_next_hops: 3
  root: Zürich
  root_choice: least-capacity
  path_lifetime: 5s
policies:
  - match: { src: 10.1.0.9, dst: 10.0.2.0/24, protocol: udp, src_port: 1, dst_port: 5000, dscp: 46 }
    use: both
    paths: on-demand
  - { match: { protocol: 89 }, use: b, paths: discovered }
  - { match: { protocol: tcp }, use: a, paths: tags }
  - { match: {}, use: shortest }
