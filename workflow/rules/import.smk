use rule build_entry as import_records with:
    output:
        entry("import"),


use rule build_entry as import_models with:
    output:
        entry("import_models"),
