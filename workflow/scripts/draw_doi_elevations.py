"""Draws the two QC maps that hold an elevation."""

from pathlib import Path

from aemcore.core.boreholes import load_boreholes
from aemcore.core.parquet import GATES, read_model_set, read_places
from aemcore.core.stored import SOUNDINGS
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.quality.maps import draw_quality_maps
from aemcore.products.subject import Subject


@script
def draw_doi_elevations(
    job: Job, *, label: SurveyLabel, models: Path, soundings: Path | None, boreholes: Path | None
) -> None:
    model_set = read_model_set(models, without=GATES)
    survey = read_places(soundings / SOUNDINGS) if soundings else model_set.models
    subject = Subject(label, job.deliver, [model_set], boreholes=load_boreholes(boreholes))
    draw_quality_maps(subject, survey, of_elevations=True)
