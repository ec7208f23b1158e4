"""Draws the maps of the horizons."""

from pathlib import Path

from aemcore.config.horizons import Horizon
from aemcore.figures.label import SurveyLabel
from aemcore.formats.boreholes.stored import load_boreholes
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.report.fragments import write_fragment
from aemcore.report.horizon_chapter import horizon_chapter


@script
def draw_horizons(
    job: Job,
    *,
    label: SurveyLabel,
    horizons: list[Horizon],
    models: dict[str, Path],
    grids: Path,
    boreholes: Path | None,
    max_distance: float,
) -> None:
    model_sets = {kind: read_model_set(folder) for kind, folder in models.items()}
    holes = load_boreholes(boreholes)
    chapter = horizon_chapter(
        label, horizons, model_sets, grids / "results", holes, max_distance, job.result
    )
    write_fragment(job.output, [chapter])
