"""The whole comparison of two releases or model files, as text and a map."""

import json
import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from aemcore.apps.comparison.models import compare_models, describe_difference, draw_difference_map
from aemcore.config.data import Columns
from aemcore.config.inversion import MODEL_KINDS
from aemcore.core.errors import InputError
from aemcore.core.tables import ModelSet
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.hashing import hash_file
from aemcore.pipeline.release import MANIFEST, Manifest, read_manifest
from aemcore.products.names import safe_name
from aemcore.readers.tables.table_file import open_table
from aemcore.readers.workbench.header import declared_crs
from aemcore.readers.workbench.models import model_roles, read_models

logger = logging.getLogger(__name__)

ABSENT = "(absent)"
MAX_EDIT_LINES = 50

UNKNOWN_CRS = 'LOCAL_CS["not stated in the files",UNIT["metre",1]]'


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


def compare_manifests(first: Manifest, second: Manifest) -> dict[str, list[str]]:
    """The changes under each heading, one a line. An empty list means that nothing changed."""
    return {
        "Inputs": [f"{how}: {name}" for name, how in _file_changes(first.inputs, second.inputs)],
        "Settings": _value_changes(dict(_flat(first.config)), dict(_flat(second.config))),
        "Edits": _edit_changes(first.edits or "", second.edits or ""),
        "Packages": _value_changes(first.packages, second.packages),
        "Files": _folder_changes(_unlabelled(first), _unlabelled(second)),
    }


def _file_changes(first: dict[str, str], second: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each name whose hash differs, and how."""
    for name in sorted(first | second):
        if name not in first:
            yield name, "added"
        elif name not in second:
            yield name, "removed"
        elif first[name] != second[name]:
            yield name, "changed"


def _value_changes(first: dict[str, str], second: dict[str, str]) -> list[str]:
    return [
        f"{key}: {first.get(key, ABSENT)} -> {second.get(key, ABSENT)}"
        for key in sorted(first | second)
        if first.get(key) != second.get(key)
    ]


def _flat(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that has a value, by its dotted name."""
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False)


def _edit_changes(first: str, second: str) -> list[str]:
    before, after, lines = first.splitlines(), second.splitlines(), []
    for action, i, j, k, m in SequenceMatcher(None, before, after).get_opcodes():
        if action != "equal":
            lines += [f"removed: {line}" for line in before[i:j]]
            lines += [f"added: {line}" for line in after[k:m]]
    if len(lines) > MAX_EDIT_LINES:
        lines[MAX_EDIT_LINES:] = [f"and {len(lines) - MAX_EDIT_LINES:,} more"]
    return lines


def _unlabelled(manifest: Manifest) -> dict[str, str]:
    """The files' hashes under names that two releases share, whatever they are called."""
    files = {}
    for name, digest in manifest.files.items():
        folder, _, file = name.rpartition("/")
        if file.startswith(stem := safe_name(manifest.survey) + "_"):
            file = "".join(file.removeprefix(stem).rsplit(manifest.release, 1))
        files[f"{folder}/{file}"] = digest
    return files


def _folder_changes(first: dict[str, str], second: dict[str, str]) -> list[str]:
    """Counts by folder, because a new inversion changes hundreds of files."""
    counts = Counter((name.partition("/")[0], how) for name, how in _file_changes(first, second))
    return [f"{folder or '.'}/: {count} {how}" for (folder, how), count in sorted(counts.items())]


def compare(first_path: Path, second_path: Path, map_path: Path) -> Iterator[str]:
    """Yield the lines of the comparison, and draw the map of the first pair of model files."""
    first, second = open_side(first_path), open_side(second_path)
    _check_map_path(map_path)
    yield from (f"A: {first_path}", f"B: {second_path}")
    if first.manifest and second.manifest:
        for heading, changes in compare_manifests(first.manifest, second.manifest).items():
            yield from _section(heading, changes or ["the same"])
    else:
        yield from ("", "Inputs, settings, edits and packages are compared between releases only.")
    yield from _compare_models(first, second, map_path)
    yield from ("", f"Difference map: {map_path}")


def _compare_models(first: Side, second: Side, map_path: Path) -> Iterator[str]:
    for number, (file_a, file_b) in enumerate(pair_files(first, second)):
        crs = common_crs(file_a, file_b)
        a, b = file_a.read(crs), file_b.read(crs)
        difference = compare_models(a, b)
        kinds = " against ".join(dict.fromkeys(f.kind or "unnamed" for f in (file_a, file_b)))
        yield from _section(f"Models ({kinds})", describe_difference(a, b, difference))
        if number == 0:
            names = f"A: {first.label}  ·  B: {second.label}"
            label = SurveyLabel(names, crs or UNKNOWN_CRS)
            draw_difference_map(map_path, difference, b.models, label, f"{kinds} models")


def _check_map_path(path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: the map is a PNG image. Give --map a name that ends in .png.")
    for folder in path.resolve().parents:
        if (folder / MANIFEST).is_file() and (folder / "xyz_ascii").is_dir():
            raise InputError(
                f"{path}: lies inside the release {folder}, which must stay as it is. Give --map "
                "another place."
            )


def _section(heading: str, lines: list[str]) -> list[str]:
    return ["", heading, *(f"  {line}" for line in lines)]
