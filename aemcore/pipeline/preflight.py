"""The quick checks of a survey's input files, made before any job starts."""

import logging
from pathlib import Path

from aemcore.errors import InputError
from aemcore.pipeline.publish import read_provenance
from aemcore.pipeline.recipes import is_simulated
from aemcore.pipeline.runner import call
from aemcore.pipeline.stage import Stage, convert
from aemcore.pipeline.store import RESULTS
from aemcore.pipeline.workspace import Workspace


def check_inputs(workspace: Workspace, stages: list[Stage]) -> None:
    """Check the files of the stages that are to run, but for those that are yet to be simulated."""
    results = (workspace.store.directory / RESULTS).resolve()
    published = {results / name for name in read_provenance(results).get("files", {})}
    for stage in stages:
        _refuse_own_results(stage.files, published)
        if stage.check and not any(is_simulated(path) for path in stage.files):
            before = logging.root.manager.disable
            logging.disable(logging.WARNING)  # the job gives them again, and keeps them
            try:
                call(stage.check, convert(stage.arguments, lambda leaf: leaf))
            finally:
                logging.disable(before)


def _refuse_own_results(inputs: list[Path], published: set[Path]) -> None:
    for path in inputs:
        if path.resolve() in published:
            raise InputError(
                f"{path}: is one of this folder's results, so the run would replace its own input. "
                "Name a copy of it, or the same file in a release."
            )
