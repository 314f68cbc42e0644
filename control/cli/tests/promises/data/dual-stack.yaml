# This file has every key that the second release added to the network format.
version: 1
switches:
  s1: { agent_port: 200 }
  s2:
  s3:
  s4:
links:
  - { a: s1, b: s2, mtu: 9000, bandwidth: 2.5Gbit, delay: 1ms, risks: [west] }
  - { a: s2, b: s3, mtu: 1400, delay: 2ms }
  - { a: s3, b: s4, bandwidth: 10Mbit, delay: 3ms, risks: [east] }
  - { a: s4, b: s1, delay: 9ms }
  - { a: s1, b: s3, delay: 1ms, risks: [west] }
hosts:
  h1: { switch: s1, ip6: "fd00:a::1/48", prefixes: ["2001:db8::/32", 198.51.100.0/24] }
  h2: { switch: s2, prefixes: [192.0.2.0/24, "::/0"] }
  h3: { switch: s3, ip6: "fd00:c::9", prefixes: [192.0.2.0/24, "::/0"] }
routing: { disjoint: risk }
policies:
  - { match: { src: "fd00:a::1", dst: "fd00:c::/64", dst_port: 5000 }, use: both }
  - { match: { dst: 192.0.2.0/24 }, use: a }
  - { match: { dst: "2001:db8::/48", protocol: ICMP }, use: b }
