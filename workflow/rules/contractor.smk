"""The contractor's products: see docs/contractor.md."""


use rule build_entry as correct_by_high_level with:
    output:
        entry("high_level_correction"),


use rule build_entry as report_flight_path with:
    output:
        entry("flight_path"),


use rule build_entry as check_high_level with:
    output:
        entry("high_level"),


use rule build_entry as process_repeats with:
    output:
        entry("process_repeats"),


use rule build_entry as invert_repeats with:
    output:
        entry("repeat_lci"),


use rule build_entry as compare_repeats with:
    output:
        entry("repeat_lines"),


use rule build_entry as model_terrain with:
    output:
        entry("terrain_model"),


use rule build_entry as reduce_magnetics with:
    output:
        entry("magnetics"),


use rule build_entry as draw_surfaces with:
    output:
        entry("surface_maps"),


use rule build_entry as write_conductivity with:
    output:
        entry("conductivity"),


use rule build_entry as draw_conductivity with:
    output:
        entry("conductivity_figures"),


use rule build_entry as gather_contractor_chapter with:
    output:
        entry("contractor_chapter"),
