"""Writes the posterior's file, figures and chapter."""

from pathlib import Path

from aemcore.config.horizons import Horizon
from aemcore.config.identity import Identity
from aemcore.config.maps import Maps
from aemcore.config.uncertainty import Uncertainty
from aemcore.deliverables.names import survey_stem
from aemcore.deliverables.posterior_file import write_posterior_file
from aemcore.figures.label import SurveyLabel
from aemcore.formats.boreholes.stored import load_boreholes
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.report.fragments import write_fragment
from aemcore.report.posterior_chapter import FOLDER, posterior_chapter, read_sampled


@script
def write_posterior(
    job: Job,
    *,
    shards: list[Path],
    models: list[Path],
    boreholes: Path | None,
    label: SurveyLabel,
    survey: Identity,
    settings: Uncertainty,
    horizons: list[Horizon],
    maps: Maps,
    max_distance: float,
) -> None:
    sampled = read_sampled(shards, [read_model_set(m).plain for m in models], horizons, settings)
    path = job.result(f"{FOLDER}/{survey_stem(survey)}.nc")
    write_posterior_file(path, sampled.posterior, sampled.model_sets[0], horizons, settings, survey)
    holes = load_boreholes(boreholes)
    chapter = posterior_chapter(label, sampled, holes, max_distance, maps, job.result)
    write_fragment(job.output, [chapter])
