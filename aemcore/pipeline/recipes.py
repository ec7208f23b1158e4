"""Works out each stage's digest, and what its job is told, before anything runs."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from aemcore.config.base import SIMULATED
from aemcore.core.errors import InputError, suggest
from aemcore.pipeline.hashing import hash_value, signature
from aemcore.pipeline.sources import source_hashes
from aemcore.pipeline.stage import Stage, convert, is_simulated
from aemcore.pipeline.store import DIGEST_LENGTH, Store
from aemcore.readers.gis.mosaic import with_tiles

# Files that a reader opens because they share an input's name.
SIDECARS = {".alc", ".cpg", ".dbf", ".dfn", ".prj", ".shx", ".sr2"}
SIDECARS |= {".aux.xml", ".hdr", ".msk", ".jgw", ".pgw", ".tfw", ".wld"}  # of rasters


class Recipes:
    """A recipe is all that decides a stage's result: its code, settings, inputs and upstream."""

    def __init__(self, store: Store, hash_of: Callable[[Path], str]) -> None:
        self._store, self._hash_of = store, hash_of
        self._signatures: dict[Path, list[int]] = {}
        self.digest = cache(self._digest)
        self._bundle = cache(bundle)

    def recipe(self, stage: Stage, *, named: bool = True) -> dict[str, Any]:
        """Other stages are ``named`` for `aemcore status` alone: a digest ignores their names."""

        def fingerprint(leaf: Any) -> Any:
            if isinstance(leaf, Stage):
                return {"stage": leaf.name if named else "", "digest": self.digest(leaf)}
            if not isinstance(leaf, Path):
                return leaf
            if is_simulated(leaf):
                return fingerprint(stage.simulation()) | {"file": str(leaf)}
            files = self._bundle(leaf)
            for path in files:
                self._signatures.setdefault(path, signature(path))
            return {"input": {portable(p, leaf.parent): self._hash_of(p) for p in files}}

        return {
            "action": stage.script.stem,
            "code": source_hashes(stage.script),
            "arguments": convert(stage.arguments, fingerprint),
        }

    def folder(self, stage: Stage) -> Path:
        return self._store.folder(stage.name, self.digest(stage))

    def raw_inputs(self, stage: Stage) -> list[Path]:
        """The user's files that the stage reads, sidecars included."""
        return [p for path in stage.files if not is_simulated(path) for p in self._bundle(path)]

    def job(self, stage: Stage) -> dict[str, Any]:
        """What the stage's script is told, as plain values."""

        def locate(leaf: Any) -> Any:
            if isinstance(leaf, Stage):
                return str(self.folder(leaf))
            if isinstance(leaf, Path) and is_simulated(leaf):
                return str(self.folder(stage.simulation()) / str(leaf).removeprefix(SIMULATED))
            return str(leaf) if isinstance(leaf, Path) else leaf

        return {
            "recipe": self.recipe(stage),
            "arguments": convert(stage.arguments, locate),
            "signatures": {str(path): self._signatures[path] for path in self.raw_inputs(stage)},
        }

    def _digest(self, stage: Stage) -> str:
        return hash_value(self.recipe(stage, named=False))[:DIGEST_LENGTH]


def portable(path: Path, folder: Path) -> str:
    """A path as seen from ``folder``, spelt alike on every system."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive of Windows
        return path.as_posix()


def bundle(path: Path) -> list[Path]:
    """An input file, its tiles if it is a mosaic, and their sidecars."""
    if not path.is_file():
        beside = [item.name for item in path.parent.iterdir()] if path.parent.is_dir() else []
        problem = "is a folder, not a file." if path.is_dir() else "no such file."
        raise InputError(
            f"{path}: {problem}{'' if path.is_dir() else suggest(path.name, beside)} "
            "Correct its path in the survey's YAML; paths there are relative to the YAML's folder."
        )
    files = with_tiles(path)
    names = {
        (file.parent, f"{stem}{suffix}".casefold())
        for file in files
        for stem in (file.name, file.stem, Path(file.name.removesuffix(".gz")).stem)
        for suffix in SIDECARS
    }
    near = (item for folder in {file.parent for file in files} for item in folder.iterdir())
    sidecars = {item for item in near if (item.parent, item.name.casefold()) in names}
    return [*files, *sorted(item for item in sidecars.difference(files) if item.is_file())]
