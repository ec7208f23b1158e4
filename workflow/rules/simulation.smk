# The synthetic delivery behind the demo: see docs/processing.md.


use rule build_entry as simulate_delivery with:
    output:
        entry("simulation"),
