# The seed draws a link of Abilene to cut, and a destination for each switch's traffic.
network: abilene
duration: 1500ms
flows:
  - { name: all, from: "*", to: "*", rate: 500 }
failures: { every: 1s, repair_after: 10s }
