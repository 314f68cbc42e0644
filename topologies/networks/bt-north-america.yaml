# BtNorthAmerica, from Internet Topology Zoo (Knight et al., "The Internet Topology Zoo", 2011), CC BY 4.0,
# as the topohub package (MIT) gives it. A link's cost is its length in km, rounded.
switches:
  Cheyenne: { lon: -104.82, lat: 41.14 }
  Salt Lake: { lon: -111.89, lat: 40.76 }
  Denver: { lon: -104.98, lat: 39.74 }
  Portland: { lon: -122.68, lat: 45.52 }
  Eugene: { lon: -123.09, lat: 44.05 }
  Spokane: { lon: -117.43, lat: 47.66 }
  Seattle: { lon: -122.33, lat: 47.61 }
  Burbank: { lon: -118.31, lat: 34.18 }
  Los Angeles: { lon: -118.24, lat: 34.05 }
  Newark: { lon: -74.17, lat: 40.74 }
  New York: { lon: -74.01, lat: 40.71 }
  Boston: { lon: -71.06, lat: 42.36 }
  Eckington: { lon: -77.01, lat: 38.91 }
  Tukwita: { lon: -122.26, lat: 47.47 }
  Washington: { lon: -77.04, lat: 38.9 }
  Chicago: { lon: -87.65, lat: 41.85 }
  Dallas: { lon: -96.81, lat: 32.78 }
  Albuquerque: { lon: -106.65, lat: 35.08 }
  Tucson: { lon: -110.93, lat: 32.22 }
  Phoenix: { lon: -112.07, lat: 33.45 }
  Cermak: { lon: -87.65, lat: 41.85 }
  Atlanta: { lon: -84.39, lat: 33.75 }
  Tampa: { lon: -82.46, lat: 27.95 }
  Houston: { lon: -95.36, lat: 29.76 }
  Kansas: { lon: -94.63, lat: 39.11 }
  Sunnyvale: { lon: -122.04, lat: 37.37 }
  Boise: { lon: -116.2, lat: 43.61 }
  Helena: { lon: -112.04, lat: 46.59 }
  Billings: { lon: -108.5, lat: 45.78 }
  Fargo: { lon: -96.79, lat: 46.88 }
  Minneapolis: { lon: -93.26, lat: 44.98 }
  Sioux City: { lon: -96.4, lat: 42.5 }
  Omaha: { lon: -95.94, lat: 41.26 }
links:
  - { a: Cheyenne, b: Salt Lake, cost: 595, km: 595.33 }
  - { a: Cheyenne, b: Denver, cost: 156, km: 156.43 }
  - { a: Salt Lake, b: Denver, cost: 597, km: 597.03 }
  - { a: Salt Lake, b: Spokane, cost: 885, km: 884.54 }
  - { a: Salt Lake, b: Burbank, cost: 925, km: 924.93 }
  - { a: Salt Lake, b: Cermak, cost: 2022, km: 2022.31 }
  - { a: Salt Lake, b: Sunnyvale, cost: 953, km: 953.15 }
  - { a: Salt Lake, b: Boise, cost: 476, km: 476.31 }
  - { a: Salt Lake, b: Billings, cost: 622, km: 622.31 }
  - { a: Denver, b: Albuquerque, cost: 538, km: 538.22 }
  - { a: Denver, b: Phoenix, cost: 943, km: 942.94 }
  - { a: Denver, b: Kansas, cost: 892, km: 892.06 }
  - { a: Denver, b: Sunnyvale, cost: 1504, km: 1504.02 }
  - { a: Portland, b: Burbank, cost: 1315, km: 1315.01 }
  - { a: Portland, b: Eugene, cost: 167, km: 166.83 }
  - { a: Portland, b: Tukwita, cost: 219, km: 219.27 }
  - { a: Eugene, b: Tukwita, cost: 386, km: 385.96 }
  - { a: Spokane, b: Seattle, cost: 368, km: 367.71 }
  - { a: Seattle, b: Chicago, cost: 2789, km: 2789.45 }
  - { a: Seattle, b: Phoenix, cost: 1794, km: 1794.09 }
  - { a: Seattle, b: Helena, cost: 787, km: 787.06 }
  - { a: Seattle, b: Tukwita, cost: 16, km: 15.65 }
  - { a: Burbank, b: Los Angeles, cost: 16, km: 15.52 }
  - { a: Burbank, b: Phoenix, cost: 582, km: 581.81 }
  - { a: Burbank, b: Houston, cost: 2215, km: 2214.94 }
  - { a: Burbank, b: Sunnyvale, cost: 489, km: 488.65 }
  - { a: Los Angeles, b: Houston, cost: 2207, km: 2207.38 }
  - { a: Los Angeles, b: Sunnyvale, cost: 503, km: 503.3 }
  - { a: Newark, b: New York, cost: 14, km: 14.23 }
  - { a: Newark, b: Boston, cost: 316, km: 315.74 }
  - { a: Newark, b: Eckington, cost: 316, km: 315.94 }
  - { a: Newark, b: Chicago, cost: 1132, km: 1131.94 }
  - { a: Newark, b: Houston, cost: 2270, km: 2269.76 }
  - { a: Newark, b: Kansas, cost: 1750, km: 1750.07 }
  - { a: New York, b: Washington, cost: 329, km: 328.58 }
  - { a: New York, b: Chicago, cost: 1146, km: 1146.16 }
  - { a: New York, b: Boston, cost: 306, km: 305.93 }
  - { a: New York, b: Eckington, cost: 326, km: 325.53 }
  - { a: Eckington, b: Washington, cost: 3, km: 3.06 }
  - { a: Eckington, b: Cermak, cost: 958, km: 958.14 }
  - { a: Eckington, b: Atlanta, cost: 875, km: 875.23 }
  - { a: Eckington, b: Tampa, cost: 1320, km: 1319.64 }
  - { a: Eckington, b: Houston, cost: 1963, km: 1963.37 }
  - { a: Eckington, b: Kansas, cost: 1520, km: 1520.4 }
  - { a: Eckington, b: Sunnyvale, cost: 3902, km: 3902.32 }
  - { a: Tukwita, b: Sunnyvale, cost: 1124, km: 1124.11 }
  - { a: Tukwita, b: Boise, cost: 638, km: 637.64 }
  - { a: Washington, b: Chicago, cost: 957, km: 956.75 }
  - { a: Washington, b: Atlanta, cost: 872, km: 872.17 }
  - { a: Chicago, b: Cermak, cost: 1, km: 0.0 }
  - { a: Chicago, b: Kansas, cost: 664, km: 663.81 }
  - { a: Chicago, b: Sunnyvale, cost: 2968, km: 2968.06 }
  - { a: Dallas, b: Houston, cost: 363, km: 362.81 }
  - { a: Dallas, b: Kansas, cost: 731, km: 730.94 }
  - { a: Dallas, b: Tucson, cost: 1325, km: 1324.99 }
  - { a: Albuquerque, b: Tucson, cost: 508, km: 507.91 }
  - { a: Tucson, b: Phoenix, cost: 174, km: 173.54 }
  - { a: Cermak, b: Minneapolis, cost: 572, km: 571.53 }
  - { a: Cermak, b: Atlanta, cost: 945, km: 945.35 }
  - { a: Cermak, b: Kansas, cost: 664, km: 663.81 }
  - { a: Atlanta, b: Tampa, cost: 671, km: 671.02 }
  - { a: Atlanta, b: Houston, cost: 1128, km: 1127.88 }
  - { a: Tampa, b: Houston, cost: 1273, km: 1272.55 }
  - { a: Houston, b: Sunnyvale, cost: 2602, km: 2602.21 }
  - { a: Kansas, b: Minneapolis, cost: 662, km: 662.05 }
  - { a: Kansas, b: Omaha, cost: 263, km: 263.22 }
  - { a: Helena, b: Billings, cost: 287, km: 286.7 }
  - { a: Fargo, b: Minneapolis, cost: 345, km: 344.82 }
  - { a: Fargo, b: Sioux City, cost: 488, km: 487.83 }
  - { a: Sioux City, b: Omaha, cost: 143, km: 143.29 }
