# McMurdo Dry Valleys, 2018 (data delivery note, section 3.2): LCI with 30 layers to 500 m.
# The note gives neither the first thickness nor the constraints; 4 m is assumed.
model: {layers: 30, first_thickness: 4.0, last_depth: 500.0}
inversion:
  across_lines: false
  altitude_std: 2.0
