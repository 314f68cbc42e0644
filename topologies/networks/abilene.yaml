# Abilene, from Internet Topology Zoo (Knight et al., "The Internet Topology Zoo", 2011), CC BY 4.0,
# as the topohub package (MIT) gives it. A link's cost is its length in km, rounded.
switches:
  New York: { lon: -74.01, lat: 40.71 }
  Chicago: { lon: -87.65, lat: 41.85 }
  Washington DC: { lon: -77.04, lat: 38.9 }
  Seattle: { lon: -122.33, lat: 47.61 }
  Sunnyvale: { lon: -122.04, lat: 37.37 }
  Los Angeles: { lon: -118.24, lat: 34.05 }
  Denver: { lon: -104.98, lat: 39.74 }
  Kansas City: { lon: -94.63, lat: 39.11 }
  Houston: { lon: -95.36, lat: 29.76 }
  Atlanta: { lon: -84.39, lat: 33.75 }
  Indianapolis: { lon: -86.16, lat: 39.77 }
links:
  - { a: New York, b: Chicago, cost: 1146, km: 1146.16 }
  - { a: New York, b: Washington DC, cost: 329, km: 328.58 }
  - { a: Chicago, b: Indianapolis, cost: 263, km: 263.4 }
  - { a: Washington DC, b: Atlanta, cost: 872, km: 872.17 }
  - { a: Seattle, b: Sunnyvale, cost: 1139, km: 1138.92 }
  - { a: Seattle, b: Denver, cost: 1642, km: 1641.58 }
  - { a: Sunnyvale, b: Los Angeles, cost: 503, km: 503.3 }
  - { a: Sunnyvale, b: Denver, cost: 1504, km: 1504.02 }
  - { a: Los Angeles, b: Houston, cost: 2207, km: 2207.38 }
  - { a: Denver, b: Kansas City, cost: 892, km: 892.06 }
  - { a: Kansas City, b: Houston, cost: 1042, km: 1042.24 }
  - { a: Kansas City, b: Indianapolis, cost: 731, km: 730.85 }
  - { a: Houston, b: Atlanta, cost: 1128, km: 1127.88 }
  - { a: Atlanta, b: Indianapolis, cost: 688, km: 687.8 }
