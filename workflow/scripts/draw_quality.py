"""Draws the figures that use no resistivity colours: QC maps, statistics, soundings, waveforms."""

from pathlib import Path

from aemcore.core.boreholes import load_boreholes
from aemcore.core.parquet import read_model_sets
from aemcore.core.stored import read_soundings
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.quality.chapters import quality_chapters, read_histories
from aemcore.products.subject import Subject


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
    holes = load_boreholes(boreholes)
    subject = Subject(label, job.deliver, model_sets, stacked, holes, max_distance)
    write_fragment(job.output, quality_chapters(subject, read_histories(model_sets, models)))
