"""Builds the few store entries that a review cannot do without."""

import os
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from aemcore.errors import InputError
from aemcore.pipeline.atomic import remove
from aemcore.pipeline.lock import lock
from aemcore.pipeline.runner import run_job
from aemcore.pipeline.stage import Stage
from aemcore.pipeline.workspace import Workspace


def build_lacking(workspace: Workspace, stages: list[Stage]) -> None:
    """Store these stages as a run would. The folder is locked only while there is work to do."""
    if not workspace.lacking(stages):
        return
    store = workspace.store
    with lock(store):
        store.sweep()
        for stage in workspace.lacking(stages):
            remove(workspace.recipes.folder(stage))
            # A job takes over its process's folder and logging, and holds the whole delivery.
            job = get_context("spawn").Process(
                target=_run_in, args=(store.directory, workspace.recipes.job(stage))
            )
            job.start()
            job.join()
            if job.exitcode:
                log = store.log(stage.name, workspace.recipes.digest(stage))
                raise InputError(
                    f"{workspace.survey_file}: the stage '{stage.name}' failed, so there is "
                    f"nothing to review. Its message is above and in {log}."
                )
        workspace.hash_of.save()


def _run_in(directory: Path, job: dict[str, Any]) -> None:
    os.chdir(directory)
    run_job(job, threads=1)
