"""Plans the final inversions, their appraisal, and the elevations that are joined on last."""

from math import ceil
from pathlib import Path
from typing import Any

from aemcore.config.compute import Tiling
from aemcore.config.inversion import Sharp, Smooth
from aemcore.config.survey import Config
from aemcore.pipeline.plans.size import estimate_size
from aemcore.pipeline.stage import ALL_CORES, Stage

# Memory per sounding in kB, besides its block of the normal equations.
INVERSION_KB, APPRAISAL_KB, WHOLE_SURVEY_KB = 14.0, 25.0, 5.0
TILE_PASSES = 2
OVERLAP_ALLOWANCE = 1.5  # a tile with its overlap, over its core


def plan_inversion(config: Config, soundings: Stage) -> dict[str, Stage]:
    """The stages by name. Deliverables are made from `models_smooth` and `models_sharp`."""
    smooth = plan_sci(config, soundings, config.inversion.smooth)
    sharp = plan_sci(config, soundings, config.inversion.sharp, start=smooth)
    elevation = _plan_elevation(config, soundings)
    stages = [smooth, sharp, elevation]
    for kind, sci in (("smooth", smooth), ("sharp", sharp)):
        appraisal = _plan_appraisal(config, f"appraisal_{kind}", sci)
        parts = {"soundings": soundings, "inverted": sci, "appraisal": appraisal}
        models = Stage(
            f"models_{kind}",
            "join_models:join_models",
            parts | {"kind": kind, "elevation": elevation},
        )
        stages += [appraisal, models]
    return {stage.name: stage for stage in stages}


def plan_sci(
    config: Config,
    soundings: Stage,
    constraints: Smooth | Sharp,
    start: Stage | None = None,
    variant: str = "",
) -> Stage:
    """One inversion of all ``soundings``, from the models of ``start`` if that is given.

    Any further inversion of a survey needs a ``variant`` to tell it from the main one.
    """
    name = "sci_sharp" if isinstance(constraints, Sharp) else "sci_smooth"
    settings = config.inversion.common()
    problem = {
        "soundings": soundings,
        "layering": config.model,
        "settings": settings,
        "constraints": constraints,
    }
    check = "start_check:check_start" if isinstance(settings.start, Path) and not start else None
    starts = [start] if start else []
    tiling = choose_tiling(config)
    if tiling is None:
        memory = _block_kb(config) + INVERSION_KB
        arguments = problem | {"start": starts}
        return Stage(
            name, "invert_survey:invert_survey", arguments, ALL_CORES, memory, check, variant
        )

    passes: list[list[Stage]] = []
    for number in range(1, TILE_PASSES + 1):
        arguments = problem | {"start": passes[-1] if passes else starts, "exchange": bool(passes)}
        prefix, memory = f"{name}_pass{number}", _block_kb(config) + INVERSION_KB
        passes.append(_tiles(prefix, "invert_tile:invert_tile", arguments, tiling, memory, variant))
    arguments = problem | {"passes": passes, "start": starts}
    return Stage(
        name, "join_tiles:join_tiles", arguments, ALL_CORES, WHOLE_SURVEY_KB, check, variant
    )


def choose_tiling(config: Config) -> Tiling | None:
    """The tiles that the config asks for, or that its memory budget calls for."""
    compute = config.compute
    needed_gb = estimate_size(config).soundings * (_block_kb(config) + APPRAISAL_KB) / 1e6
    over_budget = needed_gb / compute.memory_gb
    tiles = compute.tiles or (ceil(OVERLAP_ALLOWANCE * over_budget) if over_budget > 1 else 1)
    return Tiling(tiles=tiles, overlap=compute.tile_overlap) if tiles > 1 else None


def _plan_appraisal(config: Config, name: str, sci: Stage) -> Stage:
    shared = ("soundings", "layering", "settings", "constraints")
    arguments = {key: sci.arguments[key] for key in shared} | {"inverted": sci}
    memory = _block_kb(config) + APPRAISAL_KB
    if tiling := choose_tiling(config):
        tiles = _tiles(name, "appraise_tile:appraise_tile", arguments, tiling, memory)
        return Stage(name, "join_appraisals:join_appraisals", {"tiles": tiles})
    return Stage(name, "appraise:appraise", arguments, ALL_CORES, memory)


def _tiles(
    prefix: str,
    action: str,
    arguments: dict[str, Any],
    tiling: Tiling,
    kb: float,
    variant: str = "",
) -> list[Stage]:
    return [
        Stage(
            f"{prefix}_tile{index}",
            action,
            arguments | {"tiling": tiling, "index": index},
            threads=ALL_CORES,
            kb_per_sounding=WHOLE_SURVEY_KB + kb * OVERLAP_ALLOWANCE / tiling.tiles,
            variant=variant,
        )
        for index in range(tiling.tiles)
    ]


def _block_kb(config: Config) -> float:
    """The memory of one sounding's block of the normal equations."""
    return 8 * (config.model.layers + 1) ** 2 / 1000


def elevation_source(config: Config) -> dict[str, Any]:
    """The arguments `dem`, `dem_comes_first` and `crs`."""
    dem = config.dem
    source = {"dem": dem.final or dem.processing, "dem_comes_first": dem.final is not None}
    return source | {"crs": config.survey.crs}


def _plan_elevation(config: Config, soundings: Stage) -> Stage:
    arguments = {"soundings": soundings, **elevation_source(config)}
    return Stage("elevation", "find_elevations:find_elevations", arguments)
