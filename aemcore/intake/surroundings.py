"""Tells the terrain and the infrastructure from a delivery's other rasters and GIS layers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataSourceError

from aemcore.config.processing import GisLayer
from aemcore.errors import InputError
from aemcore.formats.gis.dem import doubt_about, sample_dem
from aemcore.formats.gis.vectors import read_shapes
from aemcore.formats.tables.fields import Fields, known_median

SAME_GROUND = 3.0  # m, as a median
MOST_CULLED = 0.5  # a layer that is near more of the survey is its outline, or its flight lines
BUFFER = GisLayer.model_fields["buffer"].default
_TERRAIN = re.compile(r"(?<![a-z])(dem|dtm)(?![a-z])|terrain|elevation|lidar|topo")
_INFRASTRUCTURE = re.compile(r"infrastr|power|cable|(?<!b)road|rail|fence|pipe|building|house")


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
