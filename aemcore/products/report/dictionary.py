"""The dictionary of every column that the delivered files really have."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import netCDF4
import pyogrio
import yaml

from aemcore.drawing.document import UNKNOWN, Chapter, Paragraph, Table
from aemcore.drawing.label import SurveyLabel
from aemcore.products.catalogue import FileKind

ENTRIES = Path(__file__).with_name("dictionary_assets") / "columns.yaml"
PLACEHOLDERS = {"<N>": r"\d+", "<model>": "[a-z]+", "<interval>": r"\w+m_\w+m", "<other>": ".+"}
PLACEHOLDERS["<system>"] = r"\d+"


def columns_of(path: Path) -> list[str]:
    """In the file's order, over all its layers. Pictures and grids have none."""
    if path.suffix in (".shp", ".gpkg"):
        layers = (pyogrio.read_info(path, layer=name) for name, _ in pyogrio.list_layers(path))
        return [str(field) for layer in layers for field in layer["fields"]]
    if path.suffix == ".nc":
        with netCDF4.Dataset(path) as dataset:
            return list(dataset.variables)
    if path.suffix == ".vts":
        with path.open("rb") as file:
            head = file.read(2**16).partition(b"<AppendedData")[0].decode(errors="replace")
        return re.findall(r'<DataArray [^>]*\bName="([^"]+)"', head)
    if path.suffix == ".dfn":
        return re.findall(r"RT=;\s*(\w+)\s*:", path.read_text(encoding="utf-8"))
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as table:
            return next(csv.reader(table), [])
    if path.suffix == ".xyz":
        return re.findall(r'[^\s,/"]+', _header_row(path))
    return []


def _header_row(path: Path) -> str:
    """The last of the opening comments, or the first row where there are none."""
    header = ""
    with path.open(encoding="utf-8-sig") as file:
        for row in file:
            if not row.startswith("/"):
                return header or row
            if re.search(r"\w", row):
                header = row
    return header


@dataclass(frozen=True)
class Entry:
    name: str
    unit: str
    meaning: str

    def matches(self, column: str) -> bool:
        pattern = re.sub("<\\w+>", lambda found: PLACEHOLDERS[found[0]], re.escape(self.name))
        return re.fullmatch(pattern, column) is not None


@dataclass(frozen=True)
class Group:
    """Files that share a table of the dictionary."""

    title: str
    kinds: tuple[FileKind, ...]
    entries: tuple[Entry, ...]  # its own, and then those that all files share


def dictionary_chapter(files: Mapping[str, Path], label: SurveyLabel) -> Chapter:
    """A column that has no entry is listed all the same, with a dash for its meaning."""
    introduction = Paragraph(
        "The columns are listed as they were found in the delivered files. <N> stands for the "
        "number of a layer, from the top, or of a gate, in order of time; <model> for the kind of "
        f"model. Positions are in {label.crs_text}; {label.datum_text}. "
        "A relative STD of 0.3 means a factor of 1.3; those of the models are linearised, and not "
        "a full uncertainty. In xyz_ascii/, 9999 marks a missing value.",
    )
    return Chapter("Dictionary of columns", [introduction, *_tables(files)])


def _tables(files: Mapping[str, Path]) -> Iterator[Table]:
    groups, shared = _read_entries()
    found: dict[Group, dict[str, None]] = {group: {} for group in groups}
    for file in sorted(files):
        known = (group for group in groups if any(kind.matches(file) for kind in group.kinds))
        group = next(known, None) or Group(f"The columns of {file}.", (), shared)
        found.setdefault(group, {}).update(dict.fromkeys(columns_of(files[file])))
    for group, columns in found.items():
        entries = (
            next((e for e in group.entries if e.matches(name)), Entry(name, "", UNKNOWN))
            for name in columns
        )
        if rows := [[e.name, e.unit, e.meaning] for e in dict.fromkeys(entries)]:
            yield Table(group.title, ["Column", "Unit", "Meaning"], rows)


@cache
def _read_entries() -> tuple[list[Group], tuple[Entry, ...]]:
    def entries(columns: dict[str, str]) -> tuple[Entry, ...]:
        return tuple(
            Entry(name, unit.strip(), meaning.strip())
            for names, text in columns.items()
            for unit, _, meaning in [text.rpartition("|")]
            for name in names.split()
        )

    content = yaml.load(ENTRIES.read_text(encoding="utf-8"), yaml.BaseLoader)
    shared = entries(content["shared"])
    groups = [
        Group(
            f"{group['title']}. In {', '.join(group['files'])}.",
            tuple(FileKind(pattern, "") for pattern in group["files"]),
            entries(group.get("columns", {})) + shared,
        )
        for group in content["groups"]
    ]
    return groups, shared
