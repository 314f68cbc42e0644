# Dfn, from Internet Topology Zoo (Knight et al., "The Internet Topology Zoo", 2011), CC BY 4.0,
# as the topohub package (MIT) gives it. A link's cost is its length in km, rounded.
switches:
  CHE: { lon: 12.92, lat: 50.83 }
  LEI: { lon: 12.37, lat: 51.34 }
  ADH: { lon: 13.41, lat: 52.52 }
  DRE: { lon: 13.74, lat: 51.05 }
  GSI: { lon: 8.65, lat: 49.87 }
  HEI: { lon: 8.69, lat: 49.41 }
  JEN: { lon: 11.58, lat: 50.93 }
  ILM: { lon: 10.9, lat: 50.68 }
  FZK: { lon: 8.39, lat: 49.0 }
  STU: { lon: 9.18, lat: 48.78 }
  BIE: { lon: 8.53, lat: 52.03 }
  GOE: { lon: 9.93, lat: 51.53 }
  BRE: { lon: 8.81, lat: 53.08 }
  WUP: { lon: 7.18, lat: 51.27 }
  BIR: { lon: 6.95, lat: 50.93 }
  BON: { lon: 7.1, lat: 50.73 }
  MAR: { lon: 8.77, lat: 50.82 }
  GIE: { lon: 8.65, lat: 50.58 }
  KAS: { lon: 9.5, lat: 51.32 }
  PAD: { lon: 8.75, lat: 51.72 }
  EWE: { lon: 8.2, lat: 53.17 }
  MUE: { lon: 7.63, lat: 51.96 }
  SAA: { lon: 7.0, lat: 49.23 }
  DES: { lon: 10.0, lat: 53.55 }
  HAM: { lon: 10.0, lat: 53.55 }
  KIE: { lon: 10.13, lat: 54.32 }
  ROS: { lon: 12.14, lat: 54.09 }
  MAG: { lon: 11.67, lat: 52.17 }
  BRA: { lon: 10.53, lat: 52.27 }
  KAI: { lon: 7.75, lat: 49.45 }
  GRE: { lon: 13.38, lat: 54.1 }
  DOR: { lon: 7.45, lat: 51.52 }
  BOC: { lon: 7.22, lat: 51.48 }
  FHM: { lon: 11.58, lat: 48.14 }
  REG: { lon: 12.1, lat: 49.02 }
  AUG: { lon: 10.88, lat: 48.37 }
  GAR: { lon: 11.65, lat: 48.25 }
  DUI: { lon: 7.02, lat: 51.45 }
  FZJ: { lon: 6.37, lat: 50.93 }
  AAC: { lon: 6.08, lat: 50.78 }
  WUE: { lon: 9.94, lat: 49.79 }
  TUB: { lon: 13.41, lat: 52.52 }
  HUB: { lon: 13.41, lat: 52.52 }
  HAN: { lon: 9.73, lat: 52.37 }
  FRA: { lon: 8.68, lat: 50.12 }
  POT: { lon: 13.07, lat: 52.4 }
  ERL: { lon: 11.0, lat: 49.59 }
  BAY: { lon: 11.58, lat: 49.95 }
  FFO: { lon: 14.55, lat: 52.35 }
  ZIB: { lon: 13.41, lat: 52.52 }
  ZEU: { lon: 13.62, lat: 52.37 }
links:
  - { a: CHE, b: LEI, cost: 68, km: 67.99 }
  - { a: CHE, b: DRE, cost: 62, km: 62.46 }
  - { a: LEI, b: ERL, cost: 217, km: 217.37 }
  - { a: LEI, b: JEN, cost: 71, km: 71.18 }
  - { a: ADH, b: ZIB, cost: 1, km: 0.0 }
  - { a: ADH, b: HUB, cost: 1, km: 0.0 }
  - { a: DRE, b: POT, cost: 157, km: 156.93 }
  - { a: DRE, b: ERL, cost: 253, km: 253.2 }
  - { a: GSI, b: FRA, cost: 27, km: 27.48 }
  - { a: GSI, b: HEI, cost: 52, km: 51.57 }
  - { a: HEI, b: FZK, cost: 50, km: 50.0 }
  - { a: JEN, b: ILM, cost: 56, km: 55.5 }
  - { a: ILM, b: ERL, cost: 122, km: 121.86 }
  - { a: FZK, b: FRA, cost: 126, km: 125.53 }
  - { a: FZK, b: STU, cost: 63, km: 62.92 }
  - { a: FZK, b: KAI, cost: 68, km: 67.72 }
  - { a: STU, b: GAR, cost: 192, km: 191.57 }
  - { a: BIE, b: PAD, cost: 38, km: 38.11 }
  - { a: BIE, b: HAN, cost: 90, km: 89.98 }
  - { a: BIE, b: MUE, cost: 63, km: 62.65 }
  - { a: GOE, b: HAN, cost: 94, km: 94.12 }
  - { a: GOE, b: KAS, cost: 39, km: 38.52 }
  - { a: BRE, b: EWE, cost: 42, km: 41.83 }
  - { a: BRE, b: HAN, cost: 100, km: 100.15 }
  - { a: BRE, b: HAM, cost: 95, km: 95.21 }
  - { a: WUP, b: BIR, cost: 41, km: 40.5 }
  - { a: WUP, b: DOR, cost: 33, km: 33.4 }
  - { a: BIR, b: FRA, cost: 153, km: 152.55 }
  - { a: BIR, b: BON, cost: 25, km: 24.61 }
  - { a: BON, b: AAC, cost: 72, km: 71.69 }
  - { a: MAR, b: GIE, cost: 27, km: 27.22 }
  - { a: MAR, b: KAS, cost: 76, km: 75.63 }
  - { a: GIE, b: FRA, cost: 52, km: 51.96 }
  - { a: KAS, b: PAD, cost: 68, km: 68.31 }
  - { a: EWE, b: MUE, cost: 139, km: 139.46 }
  - { a: MUE, b: DUI, cost: 71, km: 70.78 }
  - { a: SAA, b: FRA, cost: 156, km: 155.98 }
  - { a: SAA, b: KAI, cost: 59, km: 59.45 }
  - { a: DES, b: TUB, cost: 255, km: 255.0 }
  - { a: DES, b: HAM, cost: 1, km: 0.0 }
  - { a: KIE, b: ROS, cost: 133, km: 133.01 }
  - { a: KIE, b: HAN, cost: 219, km: 218.61 }
  - { a: ROS, b: HAN, cost: 249, km: 249.39 }
  - { a: ROS, b: GRE, cost: 81, km: 81.08 }
  - { a: MAG, b: BRA, cost: 78, km: 78.03 }
  - { a: MAG, b: POT, cost: 99, km: 98.63 }
  - { a: BRA, b: HAN, cost: 56, km: 55.61 }
  - { a: KAI, b: FRA, cost: 100, km: 99.95 }
  - { a: GRE, b: POT, cost: 190, km: 190.39 }
  - { a: DOR, b: BOC, cost: 17, km: 16.58 }
  - { a: BOC, b: DUI, cost: 14, km: 14.35 }
  - { a: FHM, b: REG, cost: 105, km: 104.84 }
  - { a: FHM, b: GAR, cost: 14, km: 13.69 }
  - { a: REG, b: ERL, cost: 102, km: 101.76 }
  - { a: AUG, b: GAR, cost: 58, km: 58.18 }
  - { a: AUG, b: ERL, cost: 136, km: 136.32 }
  - { a: GAR, b: FRA, cost: 299, km: 299.33 }
  - { a: DUI, b: HAN, cost: 213, km: 212.65 }
  - { a: DUI, b: FZJ, cost: 73, km: 73.18 }
  - { a: FZJ, b: AAC, cost: 26, km: 26.44 }
  - { a: AAC, b: FRA, cost: 198, km: 198.23 }
  - { a: WUE, b: FRA, cost: 97, km: 96.83 }
  - { a: WUE, b: ERL, cost: 80, km: 79.93 }
  - { a: TUB, b: ZIB, cost: 1, km: 0.0 }
  - { a: TUB, b: HUB, cost: 1, km: 0.0 }
  - { a: TUB, b: POT, cost: 27, km: 27.22 }
  - { a: TUB, b: ZEU, cost: 22, km: 22.43 }
  - { a: HAN, b: FRA, cost: 261, km: 261.12 }
  - { a: HAN, b: POT, cost: 226, km: 226.23 }
  - { a: HAN, b: ERL, cost: 322, km: 321.83 }
  - { a: HAN, b: FFO, cost: 327, km: 327.18 }
  - { a: FRA, b: POT, cost: 397, km: 396.72 }
  - { a: FRA, b: ERL, cost: 176, km: 176.42 }
  - { a: POT, b: ERL, cost: 344, km: 344.14 }
  - { a: POT, b: BAY, cost: 292, km: 291.64 }
  - { a: POT, b: FFO, cost: 101, km: 101.0 }
  - { a: POT, b: ZIB, cost: 27, km: 27.22 }
  - { a: ERL, b: BAY, cost: 57, km: 57.37 }
  - { a: FFO, b: ZIB, cost: 80, km: 79.78 }
  - { a: ZIB, b: ZEU, cost: 22, km: 22.43 }
