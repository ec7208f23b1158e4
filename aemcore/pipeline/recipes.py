"""Works out each stage's digest, and what its job is told, before anything runs."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aemcore.config.base import SIMULATED
from aemcore.errors import InputError, suggest
from aemcore.formats.gis.mosaic import with_tiles
from aemcore.pipeline.hashing import hash_value, signature
from aemcore.pipeline.sources import source_hashes
from aemcore.pipeline.stage import ACTIONS, Stage, convert, with_upstream
from aemcore.pipeline.store import DIGEST_LENGTH, Store

# Files that a reader opens because they share an input's name.
SIDECARS = {".alc", ".cpg", ".dbf", ".dfn", ".prj", ".shx", ".sr2"}
SIDECARS |= {".aux.xml", ".hdr", ".msk", ".tfw", ".wld"}  # of rasters
SIMULATION = "simulation"


class Recipes:
    """A recipe is all that decides a stage's result: its code, settings, inputs and upstream."""

    def __init__(
        self, stages: dict[str, Stage], store: Store, hash_of: Callable[[Path], str]
    ) -> None:
        self._stages, self._store, self._hash_of = stages, store, hash_of
        self._recipes: dict[Stage, dict[str, Any]] = {}
        self._digests: dict[Stage, str] = {}
        self._signatures: dict[Path, list[int]] = {}

    def recipe(self, stage: Stage) -> dict[str, Any]:
        if stage not in self._recipes:
            self._recipes[stage] = {
                "action": stage.action,
                "code": source_hashes(f"{ACTIONS}.{stage.action.partition(':')[0]}"),
                "arguments": convert(stage.arguments, self._fingerprint),
            }
        return self._recipes[stage]

    def digest(self, stage: Stage) -> str:
        if stage not in self._digests:
            self._digests[stage] = hash_value(self.recipe(stage))[:DIGEST_LENGTH]
        return self._digests[stage]

    def folder(self, stage: Stage) -> Path:
        return self._store.folder(stage.name, self.digest(stage))

    def upstream(self, stage: Stage) -> list[Stage]:
        """The stages whose entries this one reads."""
        simulation = [self._simulation(path) for path in stage.files if is_simulated(path)]
        return list(dict.fromkeys(stage.upstream + simulation))

    def closure(self, stages: list[Stage]) -> list[Stage]:
        """These stages and all that they need, each after its upstream."""
        return with_upstream(stages, self.upstream)

    def raw_inputs(self, stage: Stage) -> list[Path]:
        """The user's files that the stage reads, sidecars included."""
        return [item for path in stage.files if not is_simulated(path) for item in _bundle(path)]

    def job(self, stage: Stage) -> dict[str, Any]:
        """What ``aemcore.pipeline.runner.run_job`` needs, as plain values."""
        recipe = self.recipe(stage)
        return {
            "stage": stage.name,
            "digest": self.digest(stage),
            "recipe": recipe,
            "arguments": convert(stage.arguments, self._locate),
            "signatures": {str(path): self._signatures[path] for path in self.raw_inputs(stage)},
        }

    def _fingerprint(self, leaf: Any) -> Any:
        if isinstance(leaf, Stage):
            return {"stage": leaf.name, "digest": self.digest(leaf)}
        if not isinstance(leaf, Path):
            return leaf
        if is_simulated(leaf):
            return self._fingerprint(self._simulation(leaf)) | {"file": str(leaf)}
        bundle = _bundle(leaf)
        for path in bundle:
            self._signatures.setdefault(path, signature(path))
        return {"input": {os.path.relpath(p, leaf.parent): self._hash_of(p) for p in bundle}}

    def _locate(self, leaf: Any) -> Any:
        if isinstance(leaf, Stage):
            return str(self.folder(leaf))
        if isinstance(leaf, Path) and is_simulated(leaf):
            return str(self.folder(self._simulation(leaf)) / str(leaf).removeprefix(SIMULATED))
        return str(leaf) if isinstance(leaf, Path) else leaf

    def _simulation(self, path: Path) -> Stage:
        if SIMULATION not in self._stages:
            raise InputError(
                f"The config names '{path}' but has no `simulation` section to make that file. "
                "Add the section, or name a real file."
            )
        return self._stages[SIMULATION]


def is_simulated(path: Path) -> bool:
    return str(path).startswith(SIMULATED)


def _bundle(path: Path) -> list[Path]:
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
