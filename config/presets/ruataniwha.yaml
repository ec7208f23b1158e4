# Ruataniwha Plains, 2020 (GNS Science consultancy report 2022/38, Table 4.1). These are the
# defaults, but for the two `_sharp` numbers, which are otherwise found from the survey.
model: {layers: 35, first_thickness: 1.0, last_depth: 500.0}
inversion:
  reference_distance: 37.0
  power: 0.75
  altitude_std: 0.2
  altitude_lateral: 1.5
  min_gates: 7
  smooth: {vertical: 2.0, lateral: 1.3}
  sharp: {vertical: 1.12, lateral: 1.04, vertical_sharp: 200, lateral_sharp: 400}
