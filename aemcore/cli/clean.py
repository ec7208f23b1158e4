"""`aemcore clean`: frees the space of stored results that nothing needs."""

from pathlib import Path
from typing import Annotated

import typer

from aemcore.cli.options import Directory, SurveyFile


def clean(
    survey: SurveyFile,
    directory: Directory = Path(),
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Remove without asking.")] = False,
) -> None:
    """List the store's entries that neither the survey nor a release needs, then remove them."""
    from aemcore.atomic import remove
    from aemcore.pipeline.clean import unneeded
    from aemcore.pipeline.lock import lock
    from aemcore.pipeline.workspace import Workspace

    workspace = Workspace.open(survey, directory)
    if not any(workspace.store.folders()):
        print(f"{directory} has no store. Nothing to remove.")
        return
    with lock(workspace.store):
        sizes = unneeded(workspace)
        for folder, size in sizes.items():
            print(f"{size / 1e6:10.1f} MB  {folder}")
        total = f"{len(sizes)} entries, {sum(sizes.values()) / 1e6:.1f} MB"
        if not sizes:
            print("Every entry is needed. Nothing to remove.")
        elif yes or _confirmed(f"Remove these {total}?"):
            for folder in sizes:
                remove(folder)
                remove(workspace.store.log(folder.parent.name, folder.name))
            workspace.store.sweep()
            print(f"Removed {total}.")
        else:
            print("Nothing was removed. Answer y, or give --yes.")


def _confirmed(question: str) -> bool:
    try:
        return typer.confirm(question)
    except typer.Abort:  # nobody is there to answer
        print()
        return False
