# polska, from SNDlib (Orlowski et al., "SNDlib 1.0: Survivable Network Design Library", 2007),
# as the topohub package (MIT) gives it. A link's cost is its length in km, rounded.
switches:
  Gdansk: { lon: 18.6, lat: 54.2 }
  Bydgoszcz: { lon: 17.9, lat: 53.1 }
  Kolobrzeg: { lon: 16.1, lat: 54.2 }
  Katowice: { lon: 18.8, lat: 50.3 }
  Krakow: { lon: 19.8, lat: 50.0 }
  Bialystok: { lon: 23.1, lat: 53.1 }
  Lodz: { lon: 19.4, lat: 51.7 }
  Poznan: { lon: 16.8, lat: 52.4 }
  Rzeszow: { lon: 21.9, lat: 50.0 }
  Szczecin: { lon: 14.5, lat: 53.4 }
  Warsaw: { lon: 21.0, lat: 52.2 }
  Wroclaw: { lon: 16.9, lat: 51.1 }
links:
  - { a: Gdansk, b: Warsaw, cost: 274, km: 273.93 }
  - { a: Gdansk, b: Kolobrzeg, cost: 163, km: 162.65 }
  - { a: Gdansk, b: Bialystok, cost: 321, km: 320.83 }
  - { a: Bydgoszcz, b: Kolobrzeg, cost: 170, km: 170.43 }
  - { a: Bydgoszcz, b: Poznan, cost: 107, km: 107.45 }
  - { a: Bydgoszcz, b: Warsaw, cost: 232, km: 231.88 }
  - { a: Kolobrzeg, b: Szczecin, cost: 138, km: 137.71 }
  - { a: Katowice, b: Krakow, cost: 79, km: 78.7 }
  - { a: Katowice, b: Lodz, cost: 161, km: 161.28 }
  - { a: Katowice, b: Wroclaw, cost: 161, km: 160.72 }
  - { a: Krakow, b: Rzeszow, cost: 150, km: 150.13 }
  - { a: Krakow, b: Warsaw, cost: 259, km: 258.64 }
  - { a: Bialystok, b: Rzeszow, cost: 355, km: 354.64 }
  - { a: Bialystok, b: Warsaw, cost: 173, km: 173.49 }
  - { a: Lodz, b: Warsaw, cost: 123, km: 122.98 }
  - { a: Lodz, b: Wroclaw, cost: 186, km: 185.86 }
  - { a: Poznan, b: Szczecin, cost: 190, km: 190.21 }
  - { a: Poznan, b: Wroclaw, cost: 145, km: 144.76 }
