switches:
  s1: { address: "127.0.0.1:9561", device_id: 1, cpu_port: 255, agent_port: 200, ip: "10.255.0.1" }
  s2: { address: "127.0.0.1:9562", device_id: 2, cpu_port: 255, ip: "10.255.0.2" }
  s3: { address: "127.0.0.1:9563", device_id: 3, cpu_port: 255, ip: "10.255.0.3" }
  s4: { address: "127.0.0.1:9564", device_id: 4, cpu_port: 255, ip: "10.255.0.4" }
links:
  - { a: s1, b: s2, cost: 1, a_port: 2, b_port: 2, delay: "1ms", mtu: 9000, bandwidth: "2500Mbit", risks: [west] }
  - { a: s2, b: s3, cost: 1, a_port: 3, b_port: 2, delay: "2ms", mtu: 1400 }
  - { a: s3, b: s4, cost: 1, a_port: 3, b_port: 2, delay: "3ms", bandwidth: "10Mbit", risks: [east] }
  - { a: s4, b: s1, cost: 1, a_port: 3, b_port: 3, delay: "9ms" }
  - { a: s1, b: s3, cost: 1, a_port: 4, b_port: 4, delay: "1ms", risks: [west] }
hosts:
  h1: { switch: s1, port: 1, ip: "10.0.1.1/24", ip6: "fd00:a::1/48", prefixes: ["198.51.100.0/24", "2001:db8::/32"] }
  h2: { switch: s2, port: 1, ip: "10.0.2.1/24", prefixes: ["192.0.2.0/24", "::/0"] }
  h3: { switch: s3, port: 1, ip: "10.0.3.1/24", ip6: "fd00:c::9/128", prefixes: ["192.0.2.0/24", "::/0"] }
routing:
  scheme: spdp
  disjoint: risk
  tag_field: option
  probe_interval: "10ms"
  probe_misses: 3
  reconverge_delay: "0s"
  root_choice: central
  path_lifetime: "60s"
policies:
  - { match: { src: "fd00:a::1/128", dst: "fd00:c::/64", dst_port: 5000 }, use: both, paths: tags }
  - { match: { dst: "192.0.2.0/24" }, use: a, paths: tags }
  - { match: { dst: "2001:db8::/48", protocol: icmp }, use: b, paths: tags }
