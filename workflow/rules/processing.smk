# From records to soundings: see docs/processing.md.


use rule build_entry as process_lines with:
    output:
        entry("process_[0-9]+"),


use rule build_entry as run_qc_rounds with:
    output:
        entry("lci_[0-9]+"),


use rule build_entry as gather_soundings with:
    output:
        entry("soundings"),


use rule build_entry as check_altitude with:
    output:
        entry("altitude_check"),
