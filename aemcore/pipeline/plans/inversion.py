"""Plans the final inversions, their appraisal, and the elevations that are joined on last."""

from pathlib import Path

from aemcore.config.inversion import Sharp, Smooth
from aemcore.config.survey import Config
from aemcore.pipeline.stage import ALL_CORES, Stage


def plan_inversion(config: Config, soundings: Stage) -> dict[str, Stage]:
    """The stages by name. Deliverables are made from `models_smooth` and `models_sharp`."""
    smooth = plan_sci(config, "sci_smooth", soundings, config.inversion.smooth)
    sharp = plan_sci(config, "sci_sharp", soundings, config.inversion.sharp, start=smooth)
    elevation = _plan_elevation(config, soundings)
    stages = [smooth, sharp, elevation]
    for kind, sci in (("smooth", smooth), ("sharp", sharp)):
        appraisal = Stage(
            f"appraisal_{kind}",
            "appraisal:appraise",
            {name: sci.arguments[name] for name in ("layering", "settings", "constraints")}
            | {"soundings": soundings, "inverted": sci},
            threads=ALL_CORES,
            kb_per_sounding=_block_kb(config) + 25,
        )
        parts = {"soundings": soundings, "inverted": sci, "appraisal": appraisal}
        models = Stage(
            f"models_{kind}", "models:join_models", parts | {"kind": kind, "elevation": elevation}
        )
        stages += [appraisal, models]
    return {stage.name: stage for stage in stages}


def plan_sci(
    config: Config,
    name: str,
    soundings: Stage,
    constraints: Smooth | Sharp,
    start: Stage | None = None,
) -> Stage:
    """One inversion of all ``soundings``, from the models of ``start`` if that is given."""
    settings = config.inversion.common()
    return Stage(
        name,
        "sci:invert_survey",
        {
            "soundings": soundings,
            "layering": config.model,
            "settings": settings,
            "constraints": constraints,
            "start": start,
        },
        threads=ALL_CORES,
        kb_per_sounding=_block_kb(config) + 14,
        check="start_check:check_start" if isinstance(settings.start, Path) else None,
    )


def _block_kb(config: Config) -> float:
    """The memory of one sounding's block of the normal equations."""
    return 8 * (config.model.layers + 1) ** 2 / 1000


def _plan_elevation(config: Config, soundings: Stage) -> Stage:
    dem = config.dem
    return Stage(
        "elevation",
        "elevation:find_elevations",
        {
            "soundings": soundings,
            "dem": dem.final or dem.processing,
            "dem_comes_first": dem.final is not None,
            "crs": config.survey.crs,
        },
    )
