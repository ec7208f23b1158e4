"""Opens each side of a comparison: a release, or one `_inv.xyz` file."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

from aemcore.config.data import Columns
from aemcore.config.inversion import MODEL_KINDS
from aemcore.errors import InputError
from aemcore.formats.tables.table_file import open_table
from aemcore.formats.workbench.header import declared_crs
from aemcore.formats.workbench.models import model_roles, read_models
from aemcore.pipeline.hashing import hash_file
from aemcore.pipeline.manifest import Manifest, read_manifest
from aemcore.tables import ModelSet

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ModelFile:
    """An `_inv.xyz` file."""

    path: Path
    kind: str | None  # None where its name does not say
    sha256: str | None = None  # as released

    def read(self, crs: str | None) -> ModelSet:
        """The models, moved into ``crs`` if they are in another."""
        if self.sha256 and hash_file(self.path) != self.sha256:
            logger.warning("%s was altered after its release, and is compared as it is.", self.path)
        return read_models(self.path, crs, resample=False)


@dataclass(frozen=True)
class Side:
    label: str
    manifest: Manifest | None  # None for a lone file
    files: list[ModelFile]  # smooth first


def open_side(path: Path) -> Side:
    if path.is_dir():
        return _open_release(path)
    if not path.is_file():
        raise InputError(f"{path}: does not exist. Give a release's folder or an _inv.xyz file.")
    if path.suffix.lower() == ".zip":
        raise InputError(f"{path}: is a zip file. Unpack it, and give the folder.")
    model_roles(open_table(path), Columns())  # refuses a file of another kind
    return Side(path.name, None, [ModelFile(path, _kind(path.name))])


def pair_files(first: Side, second: Side) -> list[tuple[ModelFile, ModelFile]]:
    """The files of one kind or, where no kind is shared, the first of each side."""
    shared = [(a, b) for a in first.files for b in second.files if a.kind == b.kind]
    return shared or [(first.files[0], second.files[0])]


def common_crs(first: ModelFile, second: ModelFile) -> str | None:
    """The second's CRS or else the first's, if it is in metres. None where neither names one."""
    declared = []
    for file in (second, first):
        if crs := declared_crs(open_table(file.path)):
            declared.append(crs)
        else:
            logger.warning("%s names no known CRS: it is taken to share the other's.", file.path)
    in_metres = [crs.to_string() for crs in declared if crs.axis_info[0].unit_name == "metre"]
    if declared and not in_metres:
        raise InputError(
            f"{first.path}, {second.path}: neither names a coordinate system in metres. Export one "
            "again in a projected one, such as its UTM zone."
        )
    return next(iter(in_metres), None)


def _open_release(folder: Path) -> Side:
    manifest = read_manifest(folder)
    files = [
        ModelFile(folder / name, kind, digest)
        for kind in MODEL_KINDS
        for name, digest in manifest.files.items()
        if name.endswith(f"_{kind}_resistivitymodel_{manifest.release}_inv.xyz")
    ]
    missing = [file.path.name for file in files if not file.path.is_file()]
    if missing or not files:
        raise InputError(
            f"{folder}: has no {missing[0] if missing else '_inv.xyz file'} in xyz_ascii/. Restore "
            "the release from its zip."
        )
    return Side(f"{manifest.survey} {manifest.release}", manifest, files)


def _kind(name: str) -> str | None:
    """The last that a file name mentions: the survey's name comes first, and may hold either."""
    return next(reversed(re.findall("|".join(MODEL_KINDS), name.lower())), None)
