"""Induced polarisation, where `polarisation.invert` asks for it: see docs/polarisation.md."""

POLARISED_KB = 4 * size.block_kb(settings) + size.APPRAISAL_KB  # twice the parameters


rule class_polarisation:
    """Find the stretches that turn negative, or that only polarisable ground fits."""
    input:
        processed=stored("process_{shard}"),
        checks=guards(CHECKS),
    output: entry("classed_{shard}")
    params:
        layering=settings.model,
        inversion=settings.inversion.for_qc_rounds(),
        constraints=settings.qc.smooth,
        settings=settings.polarisation,
    log: log_of("classed_{shard}")
    threads: 1
    resources: mem_mb=memory(6 / SIZE.shards)
    conda: ENVIRONMENT
    script: "../scripts/class_polarisation.py"


rule invert_polarisation:
    """Invert those stretches for resistivity and polarisation, and appraise the models."""
    input:
        soundings=stored("soundings"),
        guide=stored(GUIDE),
        plain=stored("sci_{kind}"),
        start=stored(lambda wildcards: CLASSED if wildcards.kind == "smooth" else ["ip_smooth"]),
    output: entry("ip_{kind}")
    params:
        settings=settings.inversion.common(),
        constraints=like("sci_{kind}", "constraints"),
        lateral=settings.inversion.smooth.lateral,
    log: log_of("ip_{kind}")
    threads: ALL_CORES
    resources: mem_mb=memory(POLARISED_KB)
    conda: ENVIRONMENT
    script: "../scripts/invert_polarisation.py"


rule write_polarisation:
    """Write, grid and draw the chargeability."""
    input:
        soundings=stored("soundings"),
        models=stored([*MODELS.values()]),
        polarised=stored(each_kind("ip")),
        geography=files_in(GEOGRAPHY),
    output: entry("polarisation")
    params:
        label=MAP_LABEL,
        survey=text(settings.survey),
        settings=settings.polarisation,
        maps=settings.maps,
        layout=settings.figures.section_layout,
    log: log_of("polarisation")
    threads: 1
    resources: mem_mb=memory(12)
    conda: ENVIRONMENT
    script: "../scripts/write_polarisation.py"
