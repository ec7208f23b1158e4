"""Finds the store's entries that neither the present config nor a release needs."""

from collections import Counter
from pathlib import Path

from aemcore.errors import InputError
from aemcore.pipeline.workspace import Workspace, stage_digests


def unneeded(workspace: Workspace) -> dict[Path, int]:
    """Each entry, and each crashed job's scratch folder, that can go, and the bytes it frees."""
    needed = {workspace.recipes.digest(stage) for stage in workspace.plan.stages.values()}
    for release in sorted(workspace.store.directory.glob("releases/[!.]*/")):
        digests = stage_digests(release)
        if not digests and any(release.iterdir()):
            raise InputError(
                f"{release}: its provenance.json is missing or damaged, so what it needs is not "
                "known. Restore the file from the release's zip, or move the folder away."
            )
        needed.update(digests.values())
    return freed_bytes(
        [folder for folder in workspace.store.folders() if folder.name not in needed]
    )


def freed_bytes(folders: list[Path]) -> dict[Path, int]:
    """What removing them in this order frees. A file with several names goes with its last."""
    removed: Counter[int] = Counter()
    sizes = dict.fromkeys(folders, 0)
    for folder in folders:
        for file in (path.stat() for path in folder.rglob("*") if path.is_file()):
            removed[file.st_ino] += 1
            sizes[folder] += file.st_size * (removed[file.st_ino] >= file.st_nlink)
    return sizes
