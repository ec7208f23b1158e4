"""Plans the contractor's products, and the report that has their chapter."""

from dataclasses import replace

from aemcore.config.survey import Config
from aemcore.pipeline.plans.processing import lci_settings, plan_repeats, stated_noise
from aemcore.pipeline.plans.report import by_kind, plan_report, survey_label
from aemcore.pipeline.stage import ALL_CORES, Stage, with_upstream

FROM_RECORDS = ("High-level lines", "Repeat lines", "Terrain model", "Magnetics")
ONLY_MODELS = "The input holds models, and this needs the survey's records."


def plan_contractor(config: Config, stages: dict[str, Stage]) -> dict[str, Stage]:
    """The further stages by label, given all those before the figures."""
    parts, skipped = [_flight_path(config, stages)], {}
    if "import" in stages:
        if config.lines.high_level:
            parts.append(_high_level(config, stages))
        else:
            skipped["High-level lines"] = "None are listed in lines.high_level."
        if config.lines.repeat:
            parts.append(_repeat_lines(config, stages))
        else:
            skipped["Repeat lines"] = "None are listed in lines.repeat."
        parts.append(_surface_maps(config, stages))
    else:
        skipped = dict.fromkeys(FROM_RECORDS, ONLY_MODELS)
    parts.append(_conductivity_figures(config, stages))
    chapter = Stage(
        "contractor_chapter",
        "gather_chapter:gather_chapter",
        {"parts": parts, "skipped": skipped},
        kb_per_sounding=0.0,
    )
    known = set(with_upstream(stages.values()))
    own = {stage.label: stage for stage in with_upstream([chapter]) if stage not in known}
    report = plan_report(config, stages | own, [chapter], ["contractor"])["report"]
    report = replace(report, variant="contractor", supersedes=True)
    return own | {report.label: report}


def _flight_path(config: Config, stages: dict[str, Stage]) -> Stage:
    imported = stages.get("import")
    arguments = {
        "label": survey_label(config),
        "imported": imported,
        "models": None if imported else by_kind(stages, "models")[0],
        "lines": config.lines,
    }
    return Stage("flight_path", "report_flight_path:report_flight_path", arguments)


def _high_level(config: Config, stages: dict[str, Stage]) -> Stage:
    arguments = {
        "label": survey_label(config),
        "imported": stages["import"],
        "lines": config.lines.high_level,
        "settings": config.contractor.high_level,
        "unit_scale": config.data.unit_scale,
        **stated_noise(config),
    }
    return Stage("high_level", "check_high_level:check_high_level", arguments, kb_per_sounding=0.5)


def _repeat_lines(config: Config, stages: dict[str, Stage]) -> Stage:
    has_rounds = config.qc.rounds > 0 and not config.data.processed
    inverted = Stage(
        "repeat_lci",
        "invert_repeats:invert_repeats",
        {
            "repeats": plan_repeats(config, stages.get("high_level_correction", stages["import"])),
            "soundings": stages["soundings"],
            "layering": config.model,
            "inversion": lci_settings(config),
            "constraints": config.qc.smooth,
            "qc": config.qc if has_rounds else None,
        },
    )
    arguments = {
        "label": survey_label(config),
        "inverted": inverted,
        "models": stages["models_smooth"],
        "tolerance": config.contractor.repeat_tolerance,
        "colour_range": config.contractor.conductivity_range,
    }
    return Stage("repeat_lines", "compare_repeats:compare_repeats", arguments)


def _surface_maps(config: Config, stages: dict[str, Stage]) -> Stage:
    settings = config.contractor
    common = {"imported": stages["import"], "gridding": settings.grid, "crs": config.survey.crs}
    terrain = {
        "soundings": stages["soundings"],
        "geoid": settings.geoid,
        "dem": config.dem.final or config.dem.processing,
    }
    magnetics = {
        "settings": settings.magnetics,
        "lines": config.lines,
        "date_order": config.data.date_order,
    }
    check = "base_station_check:check_base_stations" if settings.magnetics.base_stations else None
    entries = [
        Stage("terrain_model", "model_terrain:model_terrain", common | terrain, 1, 10.0),
        Stage("magnetics", "reduce_magnetics:reduce_magnetics", common | magnetics, 1, 12.0, check),
    ]
    arguments = {"label": survey_label(config), "entries": entries}
    return Stage("surface_maps", "draw_surfaces:draw_surfaces", arguments)


def _conductivity_figures(config: Config, stages: dict[str, Stage]) -> Stage:
    survey, models = config.survey, by_kind(stages, "models")[0]
    grids = Stage(
        "conductivity",
        "write_conductivity:write_conductivity",
        {
            "models": models,
            "name": survey.name,
            "title": f"{survey.name} (synthetic data)" if config.simulation else survey.name,
            "gridding": config.contractor.grid,
            "crs": survey.crs,
        },
        threads=ALL_CORES,
        kb_per_sounding=20.0,
    )
    arguments = {
        "label": survey_label(config),
        "models": models,
        "soundings": stages.get("soundings"),
        "grids": grids,
        "colour_range": config.contractor.conductivity_range,
    }
    return Stage("conductivity_figures", "draw_conductivity:draw_conductivity", arguments)
