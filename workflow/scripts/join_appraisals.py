"""Joins the appraisals of a survey's tiles. An empty tile has none."""

from pathlib import Path

import numpy as np

from aemcore.core.parquet import read_table, write_table
from aemcore.inversion.solution import Appraisal
from aemcore.inversion.stored import APPRAISAL
from aemcore.pipeline.job import Job, script


@script
def join_appraisals(job: Job, *, tiles: list[Path]) -> None:
    files = [tile / APPRAISAL for tile in tiles if (tile / APPRAISAL).exists()]
    if not files:  # every sounding is inverted with IP
        return
    appraisal = Appraisal.concatenate([read_table(Appraisal, file) for file in files])
    write_table(appraisal.take(np.argsort(appraisal.row)), job.output / APPRAISAL)
