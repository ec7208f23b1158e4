"""Draws the conductivity of every line and of every layer."""

from pathlib import Path

from aemcore.core.parquet import read_model_set
from aemcore.core.stored import read_soundings
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import RESULTS
from aemcore.products.contractor.conductivity import conductivity_chapter, conductivity_key
from aemcore.products.subject import Subject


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
    subject = Subject(label, job.deliver, [model_set], stacked)
    write_fragment(job.output, [conductivity_chapter(subject, grids / RESULTS, key)])
