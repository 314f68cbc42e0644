# The smallest network with two disjoint paths between every pair.
links:
  - { a: s1, b: s2 }
  - { a: s1, b: s3 }
  - { a: s3, b: s2 }
