# A fibre on the shortest path from Seattle to Atlanta goes dark. The unprotected flow loses
# packets until the cut is detected; the duplicated flow loses none.
network: abilene
duration: 3s
flows:
  - { name: unprotected, from: Seattle, to: Atlanta, rate: 500, size: 200, use: shortest }
  - { name: duplicated, from: Seattle, to: Atlanta, rate: 500, size: 200, use: both }
events:
  - { at: 1s, cut: [Denver, Kansas City] }
  - { at: 2s, restore: [Denver, Kansas City] }
expect:
  duplicated: { lost: 0, duplicates: 0 }
