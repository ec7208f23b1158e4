"""Finds the source files that a script's behaviour depends on, without importing it."""

import re
from functools import cache
from pathlib import Path

from aemcore.core.project import project_folder
from aemcore.pipeline.hashing import hash_file

PACKAGE = Path(__file__).resolve().parents[1]
# Parsing every file instead would add a second to every command.
IMPORT = re.compile(r"^ *(?:from|import) (aemcore[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@cache
def source_hashes(file: Path) -> dict[str, str]:
    """SHA-256 by name of a source file and of all that it imports from aemcore, at any depth.

    A folder ``<module>_assets`` beside a module, for templates and the like, counts as its source.
    """
    reached: set[Path] = set()
    waiting = {file}
    while waiting:
        path = waiting.pop()
        reached.add(path)
        waiting |= _imports(path) - reached
    assets = {item for path in reached for item in path.parent.glob(f"{path.stem}_assets/**/*")}
    return {_name(path): _hash(path) for path in sorted(reached | assets) if path.is_file()}


def source_file(name: str) -> Path:
    """Where a file that ``source_hashes`` names is."""
    return (project_folder() if name.startswith("workflow/") else PACKAGE) / name


def _name(path: Path) -> str:
    is_script = path.is_relative_to(project_folder() / "workflow")
    return path.relative_to(project_folder() if is_script else PACKAGE).as_posix()


_hash = cache(hash_file)


@cache
def _imports(path: Path) -> frozenset[Path]:
    names = []
    for module, members in IMPORT.findall(path.read_text(encoding="utf-8")):
        names += [module, *(f"{module}.{member}" for member in re.findall(r"\w+", members))]
    return frozenset(_files(names))


def _files(names: list[str]) -> set[Path]:
    """The files of those names that are aemcore modules. A package's own file holds no code."""
    inside = [name.split(".")[1:] for name in names if name.startswith("aemcore.")]
    candidates = {PACKAGE.joinpath(*parts).with_suffix(".py") for parts in inside}
    return {path for path in candidates if path.is_file()}
