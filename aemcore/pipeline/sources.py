"""Finds the source files that a module's behaviour depends on, without importing it."""

import ast
from functools import cache
from pathlib import Path

from aemcore.pipeline.hashing import hash_file

PACKAGE = Path(__file__).resolve().parents[1]


@cache
def source_hashes(module: str) -> dict[str, str]:
    """SHA-256 by file of ``module`` and of all that it imports from aemcore, at any depth.

    A folder ``<module>_assets`` beside a module, for templates and the like, counts as its source.
    """
    reached: set[Path] = set()
    waiting = _files([module])
    while waiting:
        path = waiting.pop()
        reached.add(path)
        waiting |= _imports(path) - reached
    assets = {item for path in reached for item in path.parent.glob(f"{path.stem}_assets/**/*")}
    return {
        path.relative_to(PACKAGE).as_posix(): hash_file(path)
        for path in sorted(reached | assets)
        if path.is_file()
    }


@cache
def _imports(path: Path) -> frozenset[Path]:
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return frozenset(_files(names))


def _files(names: list[str]) -> set[Path]:
    """The files of those names that are aemcore modules. A package's own file holds no code."""
    inside = [name.split(".")[1:] for name in names if name.startswith("aemcore.")]
    candidates = {PACKAGE.joinpath(*parts).with_suffix(".py") for parts in inside}
    return {path for path in candidates if path.is_file()}
