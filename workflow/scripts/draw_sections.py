"""Draws the section of every flight line, and those along the user's own paths."""

from pathlib import Path

from aemcore.config.figures import ColourScale, Polyline, SectionLayout
from aemcore.figures.colours import resolve_scale
from aemcore.figures.keys import resistivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import read_model_set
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
) -> None:
    """``models`` starts with the smooth one."""
    model_sets = [read_model_set(folder) for folder in models]
    stacked = read_soundings(soundings) if soundings else None
    key = resistivity_key(resolve_scale(colours, model_sets[0]))
    chapters = section_chapters(label, model_sets, stacked, key, polylines, layout, job.result)
    write_fragment(job.output, chapters)
