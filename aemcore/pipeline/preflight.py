"""The quick checks of a survey's input files, made before any job starts."""

from aemcore.core.errors import InputError
from aemcore.core.notices import collecting
from aemcore.pipeline.publish import read_provenance
from aemcore.pipeline.stage import Stage, is_simulated
from aemcore.pipeline.store import RESULTS
from aemcore.pipeline.workspace import Workspace
from aemcore.readers.first_look import look_at


def check_inputs(workspace: Workspace, stages: list[Stage]) -> None:
    """Check the files of the stages that are to run, but for those that are yet to be simulated."""
    results = (workspace.store.directory / RESULTS).resolve()
    published = {results / name for name in read_provenance(results).get("files", {})}
    files = {path for stage in stages for path in stage.files if not is_simulated(path)}
    for path in sorted(files):
        if path.resolve() in published:
            raise InputError(
                f"{path}: is one of this folder's results, so the run would replace its own input. "
                "Name a copy of it, or the same file in a release."
            )
    with collecting(quietly=True):  # the jobs give them again, and keep them
        look_at(workspace.config, files)
