"""Compares each borehole with the nearest model of each kind."""

from pathlib import Path

from aemcore.core.boreholes import load_boreholes
from aemcore.core.parquet import read_model_sets
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.boreholes.chapter import borehole_chapter
from aemcore.products.boreholes.comparison import (
    check_matches,
    lithology_ranges,
    match,
    write_comparison,
)


@script
def compare_boreholes(
    job: Job, *, label: SurveyLabel, boreholes: Path, models: list[Path], max_distance: float
) -> None:
    model_sets = read_model_sets(models)
    holes = load_boreholes(boreholes)
    matches = [match(hole, each, max_distance) for hole in holes for each in model_sets]
    check_matches(matches[:: len(model_sets)])
    ranges = lithology_ranges(matches)
    write_comparison(job.deliver, matches, ranges, label.crs)
    write_fragment(job.output, [borehole_chapter(label, matches, ranges, job.deliver)])
