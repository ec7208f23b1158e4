use rule build_entry as import_records with:
    output:
        entry("import"),


use rule build_entry as import_models with:
    output:
        entry("import_models"),


# Ahead of processing, so that a wrong DEM or grid stops the run before anything is inverted.
use rule build_entry as check_terrain with:
    output:
        entry("terrain_check"),
    priority: 1


use rule build_entry as check_grid with:
    output:
        entry("grid_check"),
    priority: 1
