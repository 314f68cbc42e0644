# BtEurope, from Internet Topology Zoo (Knight et al., "The Internet Topology Zoo", 2011), CC BY 4.0,
# as the topohub package (MIT) gives it. A link's cost is its length in km, rounded.
switches:
  Budapest: { lon: 19.04, lat: 47.5 }
  Munich: { lon: 11.58, lat: 48.14 }
  Prague: { lon: 14.42, lat: 50.09 }
  Vienna: { lon: 16.37, lat: 48.21 }
  Dusseldorf: { lon: 6.78, lat: 51.22 }
  Frankfurt: { lon: 8.68, lat: 50.12 }
  Zurich: { lon: 8.55, lat: 47.37 }
  Paris: { lon: 2.35, lat: 48.85 }
  Milan: { lon: 9.19, lat: 45.46 }
  Barcelona: { lon: 2.16, lat: 41.39 }
  Goonhilly: { lon: -5.2, lat: 50.05 }
  Madrid: { lon: -3.7, lat: 40.42 }
  Helsinki: { lon: 24.94, lat: 60.17 }
  Copenhagen: { lon: 12.57, lat: 55.68 }
  London: { lon: -0.13, lat: 51.51 }
  London-17: { lon: -0.13, lat: 51.51 }
  Madley: { lon: -2.85, lat: 52.03 }
  Dublin: { lon: -6.27, lat: 53.34 }
  Brussels: { lon: 4.35, lat: 50.85 }
  Amsterdam: { lon: 4.89, lat: 52.37 }
  Gothenburg: { lon: 11.97, lat: 57.71 }
  Stockholm: { lon: 18.06, lat: 59.33 }
links:
  - { a: Budapest, b: London-17, cost: 1450, km: 1449.5 }
  - { a: Budapest, b: Frankfurt, cost: 812, km: 811.79 }
  - { a: Munich, b: Dusseldorf, cost: 487, km: 486.63 }
  - { a: Munich, b: Frankfurt, cost: 305, km: 304.55 }
  - { a: Prague, b: London, cost: 1033, km: 1032.99 }
  - { a: Prague, b: Frankfurt, cost: 409, km: 409.23 }
  - { a: Vienna, b: Frankfurt, cost: 598, km: 597.8 }
  - { a: Vienna, b: Amsterdam, cost: 937, km: 936.77 }
  - { a: Dusseldorf, b: Frankfurt, cost: 182, km: 182.15 }
  - { a: Dusseldorf, b: Amsterdam, cost: 182, km: 182.38 }
  - { a: Frankfurt, b: Zurich, cost: 306, km: 306.03 }
  - { a: Frankfurt, b: Milan, cost: 519, km: 518.85 }
  - { a: Frankfurt, b: London-17, cost: 638, km: 637.72 }
  - { a: Frankfurt, b: Amsterdam, cost: 364, km: 364.34 }
  - { a: Zurich, b: London-17, cost: 778, km: 777.61 }
  - { a: Paris, b: London-17, cost: 344, km: 343.87 }
  - { a: Paris, b: Amsterdam, cost: 431, km: 430.63 }
  - { a: Milan, b: London-17, cost: 960, km: 959.61 }
  - { a: Barcelona, b: Madrid, cost: 504, km: 504.38 }
  - { a: Barcelona, b: Amsterdam, cost: 1239, km: 1239.12 }
  - { a: Goonhilly, b: London-17, cost: 392, km: 391.9 }
  - { a: Madrid, b: London-17, cost: 1264, km: 1263.94 }
  - { a: Helsinki, b: Stockholm, cost: 396, km: 395.86 }
  - { a: Copenhagen, b: Stockholm, cost: 523, km: 522.53 }
  - { a: London, b: London-17, cost: 1, km: 0.0 }
  - { a: London, b: Amsterdam, cost: 357, km: 357.03 }
  - { a: London, b: Stockholm, cost: 1433, km: 1432.99 }
  - { a: London-17, b: Madley, cost: 196, km: 196.37 }
  - { a: London-17, b: Dublin, cost: 464, km: 463.67 }
  - { a: London-17, b: Brussels, cost: 320, km: 320.4 }
  - { a: London-17, b: Amsterdam, cost: 357, km: 357.03 }
  - { a: Dublin, b: Amsterdam, cost: 756, km: 756.18 }
  - { a: Amsterdam, b: Gothenburg, cost: 744, km: 744.37 }
  - { a: Amsterdam, b: Stockholm, cost: 1126, km: 1125.77 }
  - { a: Gothenburg, b: Stockholm, cost: 397, km: 397.46 }
