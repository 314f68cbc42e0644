# janos-us-ca, from SNDlib (Orlowski et al., "SNDlib 1.0: Survivable Network Design Library", 2007),
# as the topohub package (MIT) gives it. A link's cost is its length in km, rounded.
switches:
  Vancouver: { lon: -123.1, lat: 49.22 }
  LosAngeles: { lon: -118.4, lat: 33.93 }
  SanFrancisco: { lon: -122.38, lat: 37.62 }
  LasVegas: { lon: -115.17, lat: 36.08 }
  SaltLakeCity: { lon: -111.97, lat: 40.78 }
  ElPaso: { lon: -106.4, lat: 31.8 }
  Dallas: { lon: -96.85, lat: 32.85 }
  Houston: { lon: -95.35, lat: 29.97 }
  OklahomaCity: { lon: -95.9, lat: 36.2 }
  Minneapolis: { lon: -93.38, lat: 45.07 }
  KansasCity: { lon: -94.72, lat: 39.32 }
  Denver: { lon: -104.87, lat: 39.75 }
  Chicago: { lon: -87.9, lat: 41.98 }
  Indianapolis: { lon: -86.27, lat: 39.65 }
  Detroit: { lon: -83.02, lat: 42.42 }
  StLouis: { lon: -90.37, lat: 38.75 }
  Nashville: { lon: -86.68, lat: 36.12 }
  Cleveland: { lon: -81.68, lat: 41.52 }
  NewYork: { lon: -73.78, lat: 40.65 }
  Montreal: { lon: -73.6, lat: 45.5 }
  Charlotte: { lon: -80.93, lat: 35.22 }
  NewOrleans: { lon: -90.02, lat: 29.83 }
  Boston: { lon: -71.03, lat: 42.37 }
  Atlanta: { lon: -84.42, lat: 33.65 }
  Miami: { lon: -80.28, lat: 25.82 }
  WashingtonDC: { lon: -77.04, lat: 38.85 }
  Philadelphia: { lon: -75.13, lat: 40.0 }
  Toronto: { lon: -79.41, lat: 43.7 }
  Pittsburgh: { lon: -79.97, lat: 40.44 }
  Cincinnati: { lon: -84.5, lat: 39.14 }
  Tampa: { lon: -82.48, lat: 27.96 }
  Memphis: { lon: -90.0, lat: 35.11 }
  Winnipeg: { lon: -97.16, lat: 49.88 }
  Calgary: { lon: -114.08, lat: 51.08 }
  Seattle: { lon: -122.3, lat: 47.45 }
  Portland: { lon: -122.65, lat: 45.53 }
  Sacrameto: { lon: -121.46, lat: 38.56 }
  Phoenix: { lon: -112.02, lat: 33.43 }
  SanDiego: { lon: -117.13, lat: 32.81 }
links:
  - { a: Vancouver, b: Calgary, cost: 675, km: 674.82 }
  - { a: Vancouver, b: Seattle, cost: 206, km: 205.56 }
  - { a: LosAngeles, b: SanFrancisco, cost: 545, km: 545.26 }
  - { a: LosAngeles, b: LasVegas, cost: 379, km: 379.14 }
  - { a: LosAngeles, b: SanDiego, cost: 172, km: 171.56 }
  - { a: SanFrancisco, b: Portland, cost: 880, km: 880.09 }
  - { a: SanFrancisco, b: Sacrameto, cost: 132, km: 131.97 }
  - { a: LasVegas, b: SaltLakeCity, cost: 592, km: 592.36 }
  - { a: LasVegas, b: Sacrameto, cost: 621, km: 620.8 }
  - { a: LasVegas, b: Phoenix, cost: 412, km: 411.94 }
  - { a: SaltLakeCity, b: Denver, cost: 613, km: 613.21 }
  - { a: SaltLakeCity, b: Calgary, cost: 1157, km: 1157.07 }
  - { a: SaltLakeCity, b: Portland, cost: 1014, km: 1013.66 }
  - { a: SaltLakeCity, b: Sacrameto, cost: 849, km: 848.66 }
  - { a: ElPaso, b: Dallas, cost: 905, km: 904.84 }
  - { a: ElPaso, b: Houston, cost: 1074, km: 1073.72 }
  - { a: ElPaso, b: Phoenix, cost: 557, km: 556.77 }
  - { a: Dallas, b: Houston, cost: 351, km: 350.54 }
  - { a: Dallas, b: OklahomaCity, cost: 383, km: 382.64 }
  - { a: Dallas, b: Denver, cost: 1051, km: 1050.67 }
  - { a: Dallas, b: Memphis, cost: 680, km: 679.76 }
  - { a: Houston, b: NewOrleans, cost: 514, km: 514.12 }
  - { a: OklahomaCity, b: KansasCity, cost: 362, km: 362.2 }
  - { a: Minneapolis, b: KansasCity, cost: 649, km: 648.99 }
  - { a: Minneapolis, b: Chicago, cost: 560, km: 559.64 }
  - { a: Minneapolis, b: Winnipeg, cost: 606, km: 605.6 }
  - { a: KansasCity, b: Denver, cost: 872, km: 871.53 }
  - { a: KansasCity, b: StLouis, cost: 381, km: 381.09 }
  - { a: Chicago, b: Indianapolis, cost: 293, km: 293.22 }
  - { a: Chicago, b: Detroit, cost: 405, km: 405.01 }
  - { a: Chicago, b: StLouis, cost: 416, km: 415.75 }
  - { a: Indianapolis, b: StLouis, cost: 367, km: 367.26 }
  - { a: Indianapolis, b: Nashville, cost: 394, km: 394.27 }
  - { a: Indianapolis, b: Cincinnati, cost: 162, km: 162.37 }
  - { a: Detroit, b: Cleveland, cost: 149, km: 149.33 }
  - { a: Detroit, b: Toronto, cost: 326, km: 326.05 }
  - { a: StLouis, b: Memphis, cost: 406, km: 406.2 }
  - { a: Nashville, b: Charlotte, cost: 529, km: 529.03 }
  - { a: Nashville, b: Atlanta, cost: 343, km: 343.48 }
  - { a: Nashville, b: Memphis, cost: 321, km: 320.51 }
  - { a: Cleveland, b: NewYork, cost: 669, km: 669.09 }
  - { a: Cleveland, b: Pittsburgh, cost: 187, km: 187.2 }
  - { a: Cleveland, b: Cincinnati, cost: 357, km: 356.68 }
  - { a: NewYork, b: Boston, cost: 298, km: 298.4 }
  - { a: NewYork, b: Philadelphia, cost: 135, km: 135.39 }
  - { a: NewYork, b: Toronto, cost: 575, km: 574.63 }
  - { a: Montreal, b: Boston, cost: 404, km: 404.39 }
  - { a: Montreal, b: Toronto, cost: 502, km: 501.64 }
  - { a: Charlotte, b: Atlanta, cost: 365, km: 364.65 }
  - { a: Charlotte, b: WashingtonDC, cost: 531, km: 531.21 }
  - { a: Charlotte, b: Tampa, cost: 821, km: 820.71 }
  - { a: NewOrleans, b: Atlanta, cost: 679, km: 678.85 }
  - { a: NewOrleans, b: Miami, cost: 1056, km: 1056.26 }
  - { a: NewOrleans, b: Memphis, cost: 587, km: 587.28 }
  - { a: Atlanta, b: Tampa, cost: 659, km: 659.41 }
  - { a: Miami, b: Tampa, cost: 323, km: 322.91 }
  - { a: WashingtonDC, b: Philadelphia, cost: 208, km: 208.06 }
  - { a: WashingtonDC, b: Pittsburgh, cost: 307, km: 306.97 }
  - { a: Winnipeg, b: Calgary, cost: 1202, km: 1202.29 }
  - { a: Seattle, b: Portland, cost: 215, km: 215.23 }
  - { a: Phoenix, b: SanDiego, cost: 481, km: 480.94 }
