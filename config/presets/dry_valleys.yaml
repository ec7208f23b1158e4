# McMurdo Dry Valleys, 2018 (data delivery note, section 3.2): LCI with 30 layers to 500 m.
# The note gives no first thickness, constraints, processing or maps. The 4 m and the altitude's 2 m
# are assumed, and the rest are the defaults.
model: {layers: 30, first_thickness: 4.0, last_depth: 500.0}
inversion:
  across_lines: false
  altitude_std: 2.0
