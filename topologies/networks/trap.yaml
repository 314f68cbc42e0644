# The shortest path s-a-b-t leaves no second path from s to t, yet s-a-d-t and s-c-b-t are
# disjoint. Removing the shortest path and searching again fails here.
links:
  - { a: s, b: a, cost: 1 }
  - { a: a, b: b, cost: 1 }
  - { a: b, b: t, cost: 1 }
  - { a: s, b: c, cost: 2 }
  - { a: c, b: b, cost: 2 }
  - { a: a, b: d, cost: 2 }
  - { a: d, b: t, cost: 2 }
