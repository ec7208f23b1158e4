"""The stages that draw the figures and write the report."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from aemcore.config.inversion import MODEL_KINDS
from aemcore.config.survey import Config
from aemcore.pipeline.stage import Stage, convert

KB_PER_SOUNDING = 12.0  # each stage holds both model sets, with their data
# They say nothing of the results, or the report shows them in another place.
UNREPORTED_SETTINGS = ("version", "survey", "compute")
# Those of other targets, whose change must not rerun the plain report.
EXTRA_SETTINGS = ("contractor", "study")


def plan_report(
    config: Config,
    stages: dict[str, Stage],
    further: Sequence[Stage] = (),
    extra_settings: Sequence[str] = (),
) -> dict[str, Stage]:
    """The figure stages and the report, by name.

    The report lists the warnings and the files of all ``stages``. Each stage in ``further`` adds
    the chapters that it stored with ``aemcore.report.fragments.write_fragment``. Of
    EXTRA_SETTINGS, it lists only the sections in ``extra_settings``.
    """
    models, grids = by_kind(stages, "models"), by_kind(stages, "grids")
    soundings, colours = stages.get("soundings"), config.figures.colours
    common = {"label": survey_label(config), "models": models}

    def stage(name: str, function: str, **own: Any) -> Stage:
        return Stage(name, f"{function}:{function}", common | own, kb_per_sounding=KB_PER_SOUNDING)

    polylines = config.figures.sections
    figures = [
        stage("quality_figures", "draw_quality", soundings=soundings),
        stage(
            "sections", "draw_sections", soundings=soundings, colours=colours, polylines=polylines
        ),
        stage("slice_maps", "draw_slice_maps", grids=grids, colours=colours, mean=config.maps.mean),
    ]
    report = stage(
        "report",
        "write_report",
        release=config.survey.release,
        soundings=soundings,
        altitude_check=stages.get("altitude_check"),
        settings=list(_settings(config, extra_settings, inverted=soundings is not None)),
        fragments=[*figures, *further],
        entries=stages | {each.name: each for each in (*figures, *further)},
    )
    return {each.name: each for each in (*figures, report)}


def survey_label(config: Config) -> dict[str, Any]:
    """The fields of a SurveyLabel."""
    survey = config.survey
    return {"name": survey.name, "crs": survey.crs, "synthetic": config.simulation is not None}


def by_kind(stages: dict[str, Stage], prefix: str) -> list[Stage]:
    """The smooth model's stage comes first."""
    return [stages[name] for kind in MODEL_KINDS if (name := f"{prefix}_{kind}") in stages]


def _settings(config: Config, extra: Sequence[str], *, inverted: bool) -> Iterator[tuple[str, str]]:
    """Each dotted key and its value as text. Files go by name: a folder is no part of a result."""
    # Listing the settings of a step that did not run would say that they had been applied.
    skipped = {*UNREPORTED_SETTINGS, *EXTRA_SETTINGS}.difference(extra)
    if config.data.processed or not inverted:
        skipped |= {"processing", "qc"}
    if not inverted:
        skipped |= {"model", "inversion"}
    plain = convert(config, lambda leaf: leaf.name if isinstance(leaf, Path) else leaf)
    for key, value in plain.items():
        if key not in skipped:
            yield from _flattened(key, value)


def _flattened(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(f"{key}.{name}", item)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for position, item in enumerate(value, 1):
            yield from _flattened(f"{key}.{position}", item)
    elif value is not None and value != []:
        yield key, ", ".join(map(_as_text, value)) if isinstance(value, list) else _as_text(value)


def _as_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
