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
# Section 5.2. Give `none` if your altitude column has been through this filter already.
processing:
  navigation: {canopy_filter: treetop}
# Its maps are of the layers of Table 14, by minimum curvature.
maps:
  gridding: minimum_curvature
  cell_size: 50.0
  depths: [0, 2, 4.3, 6.8, 9.7, 12.9, 16.6, 20.7, 25.3, 30.6, 36.5, 43.2, 50.7, 59.2, 68.8, 79.7,
           91.9, 105.7, 121.2, 138.7, 158.5, 180.8, 206, 234.4, 266.5, 302.6, 343.5, 389.5, 441.4,
           500]
# Sections 3.2 and 3.3, and Appendix B.
lines: {tie: 9900000-9999999, repeat: 912000-912999, high_level: 913000-913999}
# Section 7.6.
contractor: {conductivity_range: [1, 300]}
