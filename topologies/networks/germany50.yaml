# germany50, from SNDlib (Orlowski et al., "SNDlib 1.0: Survivable Network Design Library", 2007),
# as the topohub package (MIT) gives it. A link's cost is its length in km, rounded.
switches:
  Aachen: { lon: 6.04, lat: 50.76 }
  Augsburg: { lon: 10.9, lat: 48.33 }
  Bayreuth: { lon: 11.59, lat: 49.93 }
  Berlin: { lon: 13.39, lat: 52.52 }
  Bielefeld: { lon: 8.5, lat: 52.04 }
  Braunschweig: { lon: 10.55, lat: 52.28 }
  Bremen: { lon: 8.85, lat: 53.11 }
  Bremerhaven: { lon: 8.58, lat: 53.54 }
  Chemnitz: { lon: 12.93, lat: 50.84 }
  Darmstadt: { lon: 8.65, lat: 49.89 }
  Dortmund: { lon: 7.45, lat: 51.51 }
  Dresden: { lon: 13.73, lat: 51.03 }
  Duesseldorf: { lon: 6.77, lat: 51.25 }
  Erfurt: { lon: 11.04, lat: 50.98 }
  Essen: { lon: 7.02, lat: 51.46 }
  Flensburg: { lon: 9.45, lat: 54.77 }
  Frankfurt: { lon: 8.71, lat: 50.12 }
  Freiburg: { lon: 7.8, lat: 47.98 }
  Fulda: { lon: 9.69, lat: 50.56 }
  Giessen: { lon: 8.67, lat: 50.57 }
  Greifswald: { lon: 13.4, lat: 54.09 }
  Hamburg: { lon: 9.99, lat: 53.57 }
  Hannover: { lon: 9.72, lat: 52.38 }
  Kaiserslautern: { lon: 7.75, lat: 49.43 }
  Karlsruhe: { lon: 8.41, lat: 49.01 }
  Kassel: { lon: 9.51, lat: 51.32 }
  Kempten: { lon: 10.32, lat: 47.72 }
  Kiel: { lon: 10.12, lat: 54.34 }
  Koblenz: { lon: 7.52, lat: 50.4 }
  Koeln: { lon: 6.87, lat: 50.94 }
  Konstanz: { lon: 9.18, lat: 47.66 }
  Leipzig: { lon: 12.38, lat: 51.34 }
  Magdeburg: { lon: 11.64, lat: 52.14 }
  Mannheim: { lon: 8.49, lat: 49.49 }
  Muenchen: { lon: 11.57, lat: 48.15 }
  Muenster: { lon: 7.6, lat: 51.97 }
  Norden: { lon: 7.21, lat: 53.6 }
  Nuernberg: { lon: 11.03, lat: 49.57 }
  Oldenburg: { lon: 8.21, lat: 53.11 }
  Osnabrueck: { lon: 8.03, lat: 52.28 }
  Passau: { lon: 13.46, lat: 48.57 }
  Regensburg: { lon: 12.09, lat: 49.0 }
  Saarbruecken: { lon: 7.03, lat: 49.23 }
  Schwerin: { lon: 11.45, lat: 53.55 }
  Siegen: { lon: 8.03, lat: 50.91 }
  Stuttgart: { lon: 9.1, lat: 48.74 }
  Trier: { lon: 6.68, lat: 49.75 }
  Ulm: { lon: 9.99, lat: 48.4 }
  Wesel: { lon: 6.37, lat: 51.39 }
  Wuerzburg: { lon: 9.97, lat: 49.78 }
links:
  - { a: Aachen, b: Koeln, cost: 62, km: 61.63 }
  - { a: Aachen, b: Wesel, cost: 74, km: 73.77 }
  - { a: Aachen, b: Trier, cost: 121, km: 121.21 }
  - { a: Augsburg, b: Ulm, cost: 68, km: 67.69 }
  - { a: Augsburg, b: Muenchen, cost: 54, km: 53.52 }
  - { a: Augsburg, b: Wuerzburg, cost: 175, km: 174.94 }
  - { a: Bayreuth, b: Leipzig, cost: 166, km: 166.43 }
  - { a: Bayreuth, b: Chemnitz, cost: 139, km: 138.83 }
  - { a: Bayreuth, b: Nuernberg, cost: 57, km: 56.77 }
  - { a: Berlin, b: Leipzig, cost: 148, km: 148.4 }
  - { a: Berlin, b: Dresden, cost: 167, km: 167.37 }
  - { a: Berlin, b: Schwerin, cost: 173, km: 173.08 }
  - { a: Berlin, b: Magdeburg, cost: 126, km: 126.23 }
  - { a: Berlin, b: Greifswald, cost: 175, km: 174.63 }
  - { a: Bielefeld, b: Muenster, cost: 62, km: 62.11 }
  - { a: Bielefeld, b: Siegen, cost: 130, km: 129.83 }
  - { a: Bielefeld, b: Hannover, cost: 91, km: 91.34 }
  - { a: Bielefeld, b: Braunschweig, cost: 142, km: 142.4 }
  - { a: Braunschweig, b: Magdeburg, cost: 76, km: 75.9 }
  - { a: Braunschweig, b: Hamburg, cost: 148, km: 148.31 }
  - { a: Braunschweig, b: Hannover, cost: 58, km: 57.5 }
  - { a: Braunschweig, b: Kassel, cost: 129, km: 128.52 }
  - { a: Bremen, b: Oldenburg, cost: 43, km: 42.73 }
  - { a: Bremen, b: Bremerhaven, cost: 51, km: 51.08 }
  - { a: Bremen, b: Hannover, cost: 100, km: 100.12 }
  - { a: Bremerhaven, b: Flensburg, cost: 148, km: 148.08 }
  - { a: Chemnitz, b: Dresden, cost: 60, km: 59.93 }
  - { a: Chemnitz, b: Erfurt, cost: 133, km: 133.46 }
  - { a: Darmstadt, b: Frankfurt, cost: 26, km: 25.94 }
  - { a: Darmstadt, b: Mannheim, cost: 46, km: 45.96 }
  - { a: Darmstadt, b: Kaiserslautern, cost: 83, km: 82.56 }
  - { a: Dortmund, b: Essen, cost: 30, km: 30.3 }
  - { a: Dortmund, b: Muenster, cost: 52, km: 52.2 }
  - { a: Dortmund, b: Siegen, cost: 78, km: 78.02 }
  - { a: Dortmund, b: Kassel, cost: 144, km: 144.45 }
  - { a: Dresden, b: Leipzig, cost: 100, km: 100.23 }
  - { a: Dresden, b: Erfurt, cost: 188, km: 188.34 }
  - { a: Duesseldorf, b: Essen, cost: 29, km: 29.11 }
  - { a: Duesseldorf, b: Koeln, cost: 35, km: 35.18 }
  - { a: Erfurt, b: Leipzig, cost: 102, km: 101.69 }
  - { a: Erfurt, b: Kassel, cost: 113, km: 113.25 }
  - { a: Erfurt, b: Wuerzburg, cost: 154, km: 153.54 }
  - { a: Essen, b: Wesel, cost: 46, km: 45.75 }
  - { a: Flensburg, b: Kiel, cost: 64, km: 64.46 }
  - { a: Frankfurt, b: Koblenz, cost: 90, km: 90.17 }
  - { a: Frankfurt, b: Giessen, cost: 50, km: 50.13 }
  - { a: Frankfurt, b: Fulda, cost: 85, km: 85.06 }
  - { a: Freiburg, b: Karlsruhe, cost: 123, km: 123.07 }
  - { a: Freiburg, b: Konstanz, cost: 109, km: 109.04 }
  - { a: Fulda, b: Kassel, cost: 85, km: 85.47 }
  - { a: Fulda, b: Giessen, cost: 72, km: 72.07 }
  - { a: Fulda, b: Wuerzburg, cost: 89, km: 89.02 }
  - { a: Giessen, b: Siegen, cost: 59, km: 58.82 }
  - { a: Giessen, b: Kassel, cost: 102, km: 102.1 }
  - { a: Greifswald, b: Schwerin, cost: 141, km: 141.42 }
  - { a: Hamburg, b: Schwerin, cost: 96, km: 96.48 }
  - { a: Hamburg, b: Kiel, cost: 86, km: 86.07 }
  - { a: Hamburg, b: Hannover, cost: 134, km: 133.59 }
  - { a: Hannover, b: Osnabrueck, cost: 115, km: 115.41 }
  - { a: Kaiserslautern, b: Koblenz, cost: 109, km: 109.14 }
  - { a: Kaiserslautern, b: Saarbruecken, cost: 57, km: 56.73 }
  - { a: Kaiserslautern, b: Karlsruhe, cost: 67, km: 66.94 }
  - { a: Karlsruhe, b: Mannheim, cost: 54, km: 53.7 }
  - { a: Karlsruhe, b: Saarbruecken, cost: 103, km: 103.39 }
  - { a: Karlsruhe, b: Stuttgart, cost: 59, km: 58.73 }
  - { a: Kempten, b: Konstanz, cost: 86, km: 85.61 }
  - { a: Kempten, b: Muenchen, cost: 105, km: 104.71 }
  - { a: Kiel, b: Schwerin, cost: 124, km: 123.7 }
  - { a: Koblenz, b: Koeln, cost: 76, km: 75.54 }
  - { a: Koblenz, b: Siegen, cost: 67, km: 67.16 }
  - { a: Koblenz, b: Trier, cost: 94, km: 93.93 }
  - { a: Konstanz, b: Stuttgart, cost: 120, km: 120.27 }
  - { a: Leipzig, b: Magdeburg, cost: 103, km: 102.54 }
  - { a: Magdeburg, b: Schwerin, cost: 157, km: 157.35 }
  - { a: Muenchen, b: Passau, cost: 147, km: 147.28 }
  - { a: Muenchen, b: Nuernberg, cost: 163, km: 162.81 }
  - { a: Muenchen, b: Regensburg, cost: 102, km: 101.99 }
  - { a: Muenster, b: Osnabrueck, cost: 45, km: 45.29 }
  - { a: Norden, b: Wesel, cost: 252, km: 252.3 }
  - { a: Norden, b: Oldenburg, cost: 86, km: 85.89 }
  - { a: Nuernberg, b: Wuerzburg, cost: 80, km: 79.79 }
  - { a: Nuernberg, b: Regensburg, cost: 100, km: 99.67 }
  - { a: Oldenburg, b: Wesel, cost: 229, km: 228.67 }
  - { a: Oldenburg, b: Osnabrueck, cost: 93, km: 93.11 }
  - { a: Passau, b: Regensburg, cost: 111, km: 111.21 }
  - { a: Saarbruecken, b: Trier, cost: 63, km: 63.12 }
  - { a: Stuttgart, b: Ulm, cost: 76, km: 75.64 }
  - { a: Stuttgart, b: Wuerzburg, cost: 132, km: 131.79 }
