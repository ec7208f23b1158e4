"""Sorts the files of a delivery's folder by what the readers make of them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataSourceError

from aemcore.apps.setup.description import FEWEST_COLUMNS, open_any_table, recognised_roles
from aemcore.config.processing import GisLayer
from aemcore.core.errors import InputError
from aemcore.readers.field_logs import read_base_station
from aemcore.readers.gis.dem import doubt_about, sample_dem
from aemcore.readers.gis.vectors import read_shapes
from aemcore.readers.kinds import Kind, is_netcdf, model_kind
from aemcore.readers.netcdf import read_netcdf_system
from aemcore.readers.survey.loading import COMPANIONS, NAVIGATION, SYSTEMS
from aemcore.readers.tables.fields import Fields, known_median
from aemcore.readers.tables.table_file import TableFile
from aemcore.readers.text.decoding import plain_name

OUTPUT_FOLDERS = {"results", "store", "releases", "logs"}
RASTERS = {".tif", ".tiff", ".asc", ".vrt"}
VECTORS = {".shp", ".gpkg", ".geojson"}
SHAPEFILE_PARTS = {".shx", ".dbf", ".cpg"}
# The least processed first. None is a table in which no gates are recognised.
PREFERENCE = (Kind.TABLE, Kind.RAW, Kind.AVG, Kind.DAT, Kind.NETCDF, Kind.INV, None)

SAME_GROUND = 3.0  # m, as a median
MOST_CULLED = 0.5  # a layer that is near more of the survey is its outline, or its flight lines
BUFFER = GisLayer.model_fields["buffer"].default
_TERRAIN = re.compile(r"(?<![a-z])(dem|dtm)(?![a-z])|terrain|elevation|lidar|topo")
_INFRASTRUCTURE = re.compile(r"infrastr|power|cable|(?<!b)road|rail|fence|pipe|building|house")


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


@dataclass(frozen=True)
class Layer:
    path: Path
    name: str | None  # if the file has several
    share: float  # of the records that it would cull

    @property
    def is_infrastructure(self) -> bool:
        is_named = _INFRASTRUCTURE.search((self.name or self.path.stem).lower())
        return bool(is_named) and self.share < MOST_CULLED


def find_dem(rasters: list[Path], crs: str, sample: Fields) -> tuple[Path, str] | None:
    """The raster that is most like the delivered ground, and why it is taken for a DEM."""
    found = []
    for path in rasters:
        with suppress(InputError):
            heights = sample_dem(path, crs, sample["easting"], sample["northing"])
            covered = np.isfinite(heights).mean()
            gap = known_median(np.abs(heights - sample["elevation"]))
            is_named = _TERRAIN.search(path.stem.lower()) and not doubt_about(path)
            if covered > 0.5 and (gap < SAME_GROUND or is_named):
                reason = f"guessed: it covers {covered:.0%} of the survey"
                reason += f", {gap:.1f} m from the delivered elevation" * bool(np.isfinite(gap))
                rank = (not gap < SAME_GROUND, -round(covered, 2), not is_named, np.nan_to_num(gap))
                found.append((rank, path, reason))
    return min(found)[1:] if found else None


def find_layers(paths: list[Path], crs: str, sample: Fields) -> Iterator[Layer]:
    """The layers that come within the usual buffer of the survey."""
    points = shapely.points(sample["easting"], sample["northing"])
    for path in paths:
        with suppress(InputError, DataSourceError):
            names = [str(name) for name, shape in pyogrio.list_layers(path) if shape is not None]
            for name in names:
                tree = shapely.STRtree(read_shapes(path, name, crs))
                near = np.unique(tree.query(points, "dwithin", BUFFER)[0])
                if len(near):
                    yield Layer(path, name if len(names) > 1 else None, len(near) / len(points))
