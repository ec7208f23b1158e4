"""Draws the conductivity of every line and of every layer."""

from pathlib import Path

from aemcore.contractor.conductivity_figures import conductivity_chapter
from aemcore.figures.conductivity import conductivity_key
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import RESULTS
from aemcore.report.fragments import write_fragment


@script
def draw_conductivity(
    job: Job,
    *,
    label: SurveyLabel,
    models: Path,
    soundings: Path | None,
    grids: Path,
    colour_range: tuple[float, float] | None,
) -> None:
    model_set = read_model_set(models)
    stacked = read_soundings(soundings) if soundings else None
    key = conductivity_key(colour_range, model_set)
    chapter = conductivity_chapter(label, model_set, stacked, grids / RESULTS, key, job.result)
    write_fragment(job.output, [chapter])
