# Wairarapa, 2023 (SkyTEM's acquisition and processing report, section 6 and Table 14).
# The report has no sharp model, so that keeps its defaults.
model: {layers: 30, first_thickness: 2.0, last_depth: 500.0}
inversion:
  reference_distance: 25.0
  power: 1.5
  altitude_std: 2.0
  altitude_fixed_iterations: 5
  ramp_gates: false
  smooth: {vertical: 2.0, lateral: 1.1}
# Sections 3.2 and 3.3, and Appendix B.
lines: {tie: 9900000-9999999, repeat: 912000-912999, high_level: 913000-913999}
# Section 7.6.
contractor: {conductivity_range: [1, 300]}
