"""From a delivery to records, or from another program's models to ours."""

DEMS = {key: dem for key, dem in settings.dem if dem}
# Later stages wait for these, so that a wrong DEM or grid stops the run before any inversion.
TERRAIN_CHECK = ["terrain_check"] if HAS_DATA and DEMS else []
CHECKS = [*TERRAIN_CHECK, "grid_check"] if HAS_DATA else []


rule simulate_delivery:
    """Make a synthetic delivery, for files that are named `simulated:`."""
    input:
        gex=source(settings.system),
    output: entry("simulation")
    params:
        settings=simulation_settings,
    log: log_of("simulation")
    threads: 1
    resources: mem_mb=memory(3)
    conda: ENVIRONMENT
    script: "../scripts/simulate.py"


rule import_records:
    """Read the delivery and the system file into records in SI units."""
    input:
        delivery=source(settings.data.delivery()),
        gex=source(settings.system),
        responses=source(settings.system_response),
    output: entry("import")
    params:
        crs=CRS,
        processed=settings.data.processed,
        noise_counts=settings.data.noise_counts,
    log: log_of("import")
    threads: 1
    resources: mem_mb=min(memory(15), 1000 + memory(5))  # beyond that, the gates go to files
    conda: ENVIRONMENT
    script: "../scripts/import_records.py"


rule import_models:
    """Read finished models from an `_inv.xyz`, where that is the input."""
    input:
        delivery=source(settings.data.delivery()),
        dem=source(DEM),
    output: entry("import_models")
    params:
        dem_comes_first=settings.dem.final is not None,
        crs=CRS,
    log: log_of("import_models")
    threads: 1
    resources: mem_mb=memory()
    conda: ENVIRONMENT
    script: "../scripts/import_models.py"


rule check_terrain:
    """Refuse a DEM that misses the survey."""
    input:
        imported=stored("import"),
        dems=source(DEMS),
    output: entry("terrain_check")
    params:
        crs=CRS,
    log: log_of("terrain_check")
    threads: 1
    resources: mem_mb=memory(0.5)
    conda: ENVIRONMENT
    script: "../scripts/check_terrain.py"


rule check_grid:
    """Refuse a map grid that is too large."""
    input:
        imported=stored("import"),
    output: entry("grid_check")
    params:
        left_out=settings.lines.left_out,
        cell_size=settings.maps.cell_size,
        margin=settings.maps.search_radius,
    log: log_of("grid_check")
    threads: 1
    resources: mem_mb=memory(0.5)
    conda: ENVIRONMENT
    script: "../scripts/check_grid.py"
