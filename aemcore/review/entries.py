"""Builds the few store entries that a review cannot do without."""

from aemcore.errors import InputError
from aemcore.pipeline.launch import launch
from aemcore.pipeline.stage import Stage
from aemcore.pipeline.workspace import Workspace


def build_lacking(workspace: Workspace, stages: list[Stage]) -> None:
    """Store these stages as a run would, and leave results/ as it is."""
    if not workspace.lacking(stages):
        return
    workspace.store.directory.mkdir(parents=True, exist_ok=True)
    arguments = [*(stage.name for stage in stages), "--omit-from", "publish_results"]
    with launch(workspace.survey_file, workspace.store.directory, arguments, cores=1) as process:
        said = process.communicate()[0]
    if process.returncode:
        reason = said.rpartition("\nError: ")[2].removeprefix("Error: ").strip().splitlines()[0]
        raise InputError(f"{workspace.survey_file}: there is nothing to review. {reason}")
