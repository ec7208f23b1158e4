# The study's inversions are `sci_smooth` entries, which inversion.smk builds.


use rule build_entry as prepare_study with:
    output:
        entry("study_(soundings|withheld)"),


use rule build_entry as score_settings with:
    output:
        entry("study_scores"),


use rule build_entry as write_study with:
    output:
        entry("study_page"),
