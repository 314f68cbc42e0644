switches:
  s1: { address: "192.0.2.1:50001", device_id: 7, cpu_port: 64, target: soft, ip: "198.51.100.1", lon: 8.5, lat: 50.0 }
  "Zürich": { address: "switch.example:9339", device_id: 2, cpu_port: 4294967293, target: chip, port_ids: { "1": 1001, "2": 1002 }, ip: "10.255.0.2", edge: false }
  s3: { address: "127.0.0.1:9563", device_id: 3, cpu_port: 192, target: older, ip: "10.255.0.3" }
  "4": { address: "127.0.0.1:9564", device_id: 4, cpu_port: 255, target: timed, ip: "10.255.0.4" }
  leaf: { address: "127.0.0.1:9565", device_id: 5, cpu_port: 255, ip: "10.255.0.5" }
links:
  - { a: s1, b: "Zürich", cost: 2.5, a_port: 9, b_port: 8, delay: "1500us", km: 300.0, risks: [duct-7, bridge] }
  - { a: s1, b: s3, cost: 1, a_port: 2, b_port: 2, delay: "250us", km: 20.0 }
  - { a: s3, b: "Zürich", cost: 1, a_port: 3, b_port: 2, km: 40.4 }
  - { a: s3, b: "4", cost: 1, a_port: 4, b_port: 2, km: 5.0 }
  - { a: "4", b: s1, cost: 1, a_port: 3, b_port: 3, km: 6.0 }
  - { a: "4", b: s1, cost: 1, a_port: 4, b_port: 4, km: 7.0, drained: true }
  - { a: "4", b: leaf, cost: 1, a_port: 5, b_port: 2, km: 1.0 }
hosts:
  h1: { switch: s1, port: 5, ip: "10.1.0.9/16", mac: "02:00:00:00:aa:01", prefixes: ["192.0.2.0/24", "0.0.0.0/0"] }
  h2: { switch: "Zürich", port: 1, ip: "10.0.2.1/24" }
  h3: { switch: s3, port: 1, ip: "10.0.3.1/24" }
  h4: { switch: "4", port: 1, ip: "10.0.4.1/24" }
routing:
  scheme: mrt
  disjoint: node
  tag_field: dscp
  probe_interval: "20ms"
  probe_misses: 4
  reconverge_delay: "120s"
  max_next_hops: 3
  root: "Zürich"
  root_choice: least-capacity
  path_lifetime: "5s"
policies:
  - { match: { src: "10.1.0.9/32", dst: "10.0.2.0/24", protocol: udp, src_port: 1, dst_port: 5000, dscp: 46 }, use: both, paths: on-demand }
  - { match: { protocol: "89" }, use: b, paths: discovered }
  - { match: { protocol: tcp }, use: a, paths: tags }
  - { match: {}, use: shortest, paths: tags }
targets:
  soft: { kind: bmv2, p4info: "/p4/own.txtpb", pipeline: "/p4/own.json", ageing: counters }
  timed: { kind: bmv2, ageing: timeouts }
  chip: { kind: stratum, pipeline: "/p4/tofino", push: true, translate_ports: true }
  older: { kind: tofino-pi, push: false }
