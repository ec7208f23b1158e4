use rule build_entry as invert_smooth with:
    output:
        entry("sci_smooth"),


use rule build_entry as invert_sharp with:
    output:
        entry("sci_sharp"),


use rule build_entry as appraise_models with:
    output:
        entry("appraisal_(smooth|sharp)"),


use rule build_entry as find_elevations with:
    output:
        entry("elevation"),


use rule build_entry as join_models with:
    output:
        entry("models_(smooth|sharp)"),


use rule build_entry as invert_tile with:
    output:
        entry("sci_(smooth|sharp)_pass[0-9]+_tile[0-9]+"),


use rule build_entry as appraise_tile with:
    output:
        entry("appraisal_(smooth|sharp)_tile[0-9]+"),
