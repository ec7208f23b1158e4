"""Refuses the study of a survey that has no data to invert."""

from aemcore.errors import InputError
from aemcore.pipeline.job import Job


def refuse_models() -> None:
    raise InputError(
        "The `study` target inverts data, but `data.files` in the survey's YAML holds finished "
        "models only. Name the contractor's data or a Workbench `_dat.xyz` there instead."
    )


def refuse_job(job: Job) -> None:
    refuse_models()
