"""Compares each borehole with the nearest model of each kind."""

from pathlib import Path

from aemcore.deliverables.borehole_tables import write_comparison, write_ranges
from aemcore.figures.label import SurveyLabel
from aemcore.formats.boreholes.stored import load_boreholes
from aemcore.formats.store.parquet import read_model_sets
from aemcore.geology.comparison import check_matches, lithology_ranges, match
from aemcore.pipeline.job import Job, script
from aemcore.report.borehole_chapter import borehole_chapter
from aemcore.report.fragments import write_fragment


@script
def compare_boreholes(
    job: Job, *, label: SurveyLabel, boreholes: Path, models: list[Path], max_distance: float
) -> None:
    model_sets = read_model_sets(models)
    holes = load_boreholes(boreholes)
    matches = [match(hole, each, max_distance) for hole in holes for each in model_sets]
    check_matches(matches[:: len(model_sets)])
    write_comparison(job.result("boreholes/comparison.csv"), matches)
    if ranges := lithology_ranges(matches):
        write_ranges(job.result("boreholes/lithology.csv"), ranges)
    write_fragment(job.output, [borehole_chapter(label, matches, ranges, job.result)])
