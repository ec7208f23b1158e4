# Drenthe, 2017 (Aarhus University HydroGeophysics Group report 15-06-2017, Tables 3 and 4).
model: {layers: 30, first_thickness: 2.0, last_depth: 300.0}
inversion:
  reference_distance: 15.0
  power: 1.0
  altitude_std: 2.0
  altitude_lateral: 1.3
  min_gates: 7
  smooth: {vertical: 3.0, lateral: 1.3}
  sharp: {vertical: 1.10, lateral: 1.05, vertical_sharp: 100, lateral_sharp: 200}
processing:
  stacking: {interval: 0.6}
