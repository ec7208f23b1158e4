"""Draws the maps of the horizons."""

from pathlib import Path

from aemcore.config.maps import Horizon
from aemcore.core.boreholes import load_boreholes
from aemcore.core.parquet import GATES, read_model_set
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.horizons.chapter import draw_horizon_maps, horizon_chapter


@script
def draw_horizons(
    job: Job,
    *,
    label: SurveyLabel,
    horizons: list[Horizon],
    models: dict[str, Path],
    by_depth: Path,
    boreholes: Path | None,
    elevations: Path | None = None,
    max_distance: float = 0.0,
) -> None:
    """The maps that need no elevation; or, given ``elevations``, the rest and the chapter."""
    model_sets = {kind: read_model_set(folder, without=GATES) for kind, folder in models.items()}
    holes, grids = load_boreholes(boreholes), (elevations or by_depth) / "results"
    draw_horizon_maps(label, horizons, model_sets, grids, by_depth / "results", holes, job.deliver)
    if elevations:
        write_fragment(job.output, [horizon_chapter(horizons, model_sets, holes, max_distance)])
