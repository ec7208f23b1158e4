"""Draws the figures that use no resistivity colours: QC maps, statistics, soundings, waveforms."""

from pathlib import Path

from aemcore.core.boreholes import load_boreholes
from aemcore.core.parquet import read_model_sets
from aemcore.core.stored import read_soundings
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.quality.chapters import draw_main_figures, quality_chapters
from aemcore.products.report.run import read_histories


@script
def draw_quality(
    job: Job,
    *,
    label: SurveyLabel,
    models: list[Path],
    soundings: Path | None,
    boreholes: Path | None = None,
    max_distance: float = 0.0,
) -> None:
    """``models`` starts with the smooth one, which the maps show."""
    model_sets = read_model_sets(models)
    stacked = read_soundings(soundings) if soundings else None
    draw_main_figures(label, model_sets, read_histories(model_sets, models), job.deliver)
    holes = load_boreholes(boreholes)
    chapters = quality_chapters(label, model_sets, stacked, job.deliver, holes, max_distance)
    write_fragment(job.output, chapters)
