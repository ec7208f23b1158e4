"""Draws the section of every flight line, and those along the user's own paths."""

from pathlib import Path

from aemcore.config.figures import ColourScale, Polyline, SectionLayout
from aemcore.config.horizons import Horizon
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import resistivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.figures.section_geology import BoreholeColumns, HorizonLines
from aemcore.formats.boreholes.stored import load_boreholes
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import read_model_sets
from aemcore.pipeline.job import Job, script
from aemcore.report.fragments import write_fragment
from aemcore.report.section_chapters import section_chapters


@script
def draw_sections(
    job: Job,
    *,
    label: SurveyLabel,
    models: list[Path],
    soundings: Path | None,
    colours: ColourScale,
    polylines: tuple[Polyline, ...],
    layout: SectionLayout,
    horizons: tuple[Horizon, ...] = (),
    boreholes: Path | None = None,
    max_distance: float = 0.0,
) -> None:
    """``models`` starts with the smooth one."""
    model_sets = read_model_sets(models)
    stacked = read_soundings(soundings) if soundings else None
    key = resistivity_key(resolve_scale(colours, model_sets[0]))
    geology = HorizonLines(horizons), BoreholeColumns(load_boreholes(boreholes), key, max_distance)
    given = label, model_sets, stacked, key, polylines, layout
    write_fragment(job.output, section_chapters(*given, job.result, geology))
