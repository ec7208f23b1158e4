# The client's data files: see docs/deliverables.md.


use rule build_entry as write_xyz_ascii with:
    output:
        entry("xyz_(smooth|sharp)"),


use rule build_entry as krige_slices with:
    output:
        entry("grids_(smooth|sharp)"),


use rule build_entry as colour_slices with:
    output:
        entry("slice_images"),


use rule build_entry as write_point_files with:
    output:
        entry("points_(smooth|sharp)"),


use rule build_entry as write_containers with:
    output:
        entry("containers"),
