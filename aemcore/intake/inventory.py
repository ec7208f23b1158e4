"""Sorts the files of a delivery's folder by what the readers make of them."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from aemcore.errors import InputError
from aemcore.formats.kinds import Kind, is_netcdf, model_kind
from aemcore.formats.navigation.base_station import read_base_station
from aemcore.formats.netcdf import read_netcdf_system
from aemcore.formats.survey.loading import COMPANIONS, NAVIGATION, SYSTEMS
from aemcore.formats.tables.table_file import TableFile
from aemcore.formats.text.decoding import plain_name
from aemcore.intake.table_description import FEWEST_COLUMNS, open_any_table, recognised_roles

OUTPUT_FOLDERS = {"results", "store", "releases", "logs"}
RASTERS = {".tif", ".tiff", ".asc", ".vrt"}
VECTORS = {".shp", ".gpkg", ".geojson"}
SHAPEFILE_PARTS = {".shx", ".dbf", ".cpg"}
# The least processed first. None is a table in which no gates are recognised.
PREFERENCE = (Kind.TABLE, Kind.RAW, Kind.AVG, Kind.DAT, Kind.NETCDF, Kind.INV, None)


@dataclass(frozen=True)
class Inventory:
    folder: Path
    files: list[Path]  # all of them
    data: list[Path]  # the parts of the one data set that is chosen
    kind: Kind
    base_stations: list[Path]

    def ending_in(self, *suffixes: str) -> list[Path]:
        return [path for path in self.files if _suffix(path) in suffixes]


def take_inventory(folder: Path) -> Inventory:
    files = sorted(_walk(folder))
    sets: dict[tuple[Kind | None, str], list[Path]] = defaultdict(list)
    tables, stations, refusals = [], [], {}
    no_tables = COMPANIONS | NAVIGATION | VECTORS | SHAPEFILE_PARTS | RASTERS - {".asc"}
    for path in (path for path in files if _suffix(path) not in no_tables):
        try:
            if is_netcdf(path):
                read_netcdf_system(path)
                sets[Kind.NETCDF, path.name].append(path)
            elif _is_base_station(table := open_any_table(path)):
                stations.append(path)
            else:
                tables.append(table)
        except InputError as error:
            refusals[path] = error
    headed: dict[tuple[int, str], tuple[Kind | None, str]] = {}
    for table in sorted(tables, key=lambda table: not table.names):
        shape, key = (table.layout.width, _suffix(table.path)), _data_set(table)
        if table.names:
            headed.setdefault(shape, key)
        elif key[0] is None:  # a table that was split by rows has its header in one part only
            key = headed.get(shape, key)
        if key[0] in PREFERENCE and (key[0] or table.layout.width >= FEWEST_COLUMNS):
            sets[key].append(table.path)
    if not sets:
        largest = max(refusals, key=_size, default=None)
        raise InputError(
            f"{folder}: holds no survey data that aemcore can read. Put the contractor's XYZ or a "
            "Workbench export there, with its .gex; or try `aemcore init --demo`."
            + (f" The largest file that was refused is {refusals[largest]}" if largest else "")
        )
    ranked = sorted(sets, key=lambda key: (PREFERENCE.index(key[0]), -sum(map(_size, sets[key]))))
    has_system = any(_suffix(path) in SYSTEMS for path in files)
    for key in ranked:
        if has_system or key[0] in (Kind.NETCDF, Kind.INV):
            return Inventory(folder, files, sets[key], key[0] or Kind.TABLE, stations)
    raise InputError(
        f"{folder}: has no .gex or .stm, the description of the instrument that measured "
        f"{sets[ranked[0]][0].name}. Ask the contractor for it, and put it in the folder."
    )


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name[0] != "." and name not in OUTPUT_FOLDERS]
        paths = (Path(parent, name) for name in names if name[0] != ".")
        yield from (path for path in paths if path.is_file())


def _data_set(table: TableFile) -> tuple[Kind | None, str]:
    """What the parts of one data set share. A copy in another format is no further part."""
    if table.kind is Kind.INV:
        return Kind.INV, model_kind(table.path)
    if table.kind.is_export or recognised_roles(table).keys() & {"LM", "HM"}:
        return table.kind, _suffix(table.path)
    return None, f"{table.layout.width}{_suffix(table.path)}"


def _is_base_station(table: TableFile) -> bool:
    """A magnetometer's log that follows no flight lines."""
    roles = recognised_roles(table)
    if "magnetic" in roles and not (table.layout.has_markers or roles.keys() & {"line", "HM"}):
        with suppress(InputError):
            read_base_station(table.path, None, None)
            return True
    return False


def _suffix(path: Path) -> str:
    return plain_name(path).suffix.lower()


def _size(path: Path) -> int:
    return path.stat().st_size
