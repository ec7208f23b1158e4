"""Finds the store's entries that neither the present config nor a release needs."""

from pathlib import Path

from aemcore.errors import InputError
from aemcore.pipeline.workspace import Workspace, stage_digests


def unneeded(workspace: Workspace) -> dict[Path, int]:
    """The size in bytes of each entry, and each crashed job's scratch folder, that can go."""
    needed = {workspace.recipes.digest(stage) for stage in workspace.plan.stages.values()}
    for release in sorted(workspace.store.directory.glob("releases/[!.]*/")):
        digests = stage_digests(release)
        if not digests and any(release.iterdir()):
            raise InputError(
                f"{release}: its provenance.json is missing or damaged, so what it needs is not "
                "known. Restore the file from the release's zip, or move the folder away."
            )
        needed.update(digests.values())
    return {
        folder: sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        for folder in workspace.store.folders()
        if folder.name not in needed
    }
