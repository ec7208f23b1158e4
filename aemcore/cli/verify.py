"""`aemcore verify`: is a release as it was made?"""

from pathlib import Path
from typing import Annotated

import typer


def verify(
    release: Annotated[Path, typer.Argument(help="A release's folder, or its unpacked zip.")],
) -> None:
    """Check every file of a release against its manifest. The exit status is 1 if any differs."""
    from aemcore.pipeline.manifest import read_manifest, verify_release

    problems = verify_release(release)
    for problem in problems:
        print(problem)
    if problems:
        print(f"{release} is NOT as it was released.")
        raise typer.Exit(1)
    print(f"{release} is intact: all {len(read_manifest(release).contents)} files match.")
