"""Draws the two QC maps that hold an elevation."""

from pathlib import Path

from aemcore.figures.label import SurveyLabel
from aemcore.figures.quality_maps import draw_elevation_maps
from aemcore.formats.boreholes.stored import load_boreholes
from aemcore.formats.store.data import SOUNDINGS
from aemcore.formats.store.parquet import GATES, read_model_set, read_places
from aemcore.pipeline.job import Job, script
from aemcore.report.quality_chapters import map_file


@script
def draw_doi_elevations(
    job: Job, *, label: SurveyLabel, models: Path, soundings: Path | None, boreholes: Path | None
) -> None:
    model_set = read_model_set(models, without=GATES)
    survey = read_places(soundings / SOUNDINGS) if soundings else model_set.models
    holes = load_boreholes(boreholes)
    draw_elevation_maps(label, model_set, survey, lambda name: job.result(map_file(name)), holes)
