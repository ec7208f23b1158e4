"""Figures, and the report that gathers them."""


use rule build_entry as draw_quality_figures with:
    output:
        entry("quality_figures"),


use rule build_entry as draw_sections with:
    output:
        entry("sections"),


use rule build_entry as draw_slice_maps with:
    output:
        entry("slice_maps"),


use rule build_entry as write_report with:
    output:
        entry("report"),
