name: triangle
topology:
  defaults: { kind: linux }
  groups:
    fabric: { kind: nokia_srlinux }
  nodes:
    r1: { group: fabric }
    r2: { kind: ceos }
    r3: { image: frr }
    web:
      exec: ["ip link set eth1 up", "ip addr add 192.0.2.7/24 dev eth1"]
    db:
  links:
    - endpoints: ["r1:e1-4", "r2:Ethernet1/7"]
      vars: { ospf_cost: 10 }
    - type: veth
      endpoints:
        - { node: r1, interface: ethernet-1/2 }
        - { node: r3, interface: eth9 }
      labels: { ospf_cost: "20" }
    - { endpoints: ["r2:eth3", "r3:eth2"], vars: { ospf_cost: 5 } }
    - endpoints: ["web:eth1", "r1:e1-1"]
    - type: veth
      endpoints:
        - { node: r3, interface: eth5 }
        - { node: db, interface: eth1, ipv4: 198.51.100.2/24, mac: "02:00:00:00:00:db" }
    - endpoints: ["r2:eth8", "host:uplink"]
    - { type: dummy, endpoint: { node: r1, interface: e1-9 } }
