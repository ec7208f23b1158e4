"""Builds the few store entries that a review cannot do without."""

import json
import subprocess
import sys

from aemcore.atomic import remove
from aemcore.errors import InputError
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
            job = json.dumps(workspace.recipes.job(stage))
            command = [sys.executable, "-P", "-m", __name__]
            if subprocess.run(command, input=job, text=True, cwd=store.directory).returncode:
                log = store.log(stage.name, workspace.recipes.digest(stage))
                raise InputError(
                    f"{workspace.survey_file}: the stage '{stage.name}' failed, so there is "
                    f"nothing to review. Its message is above and in {log}."
                )
        workspace.hash_of.save()


if __name__ == "__main__":
    run_job(json.load(sys.stdin), threads=1)
