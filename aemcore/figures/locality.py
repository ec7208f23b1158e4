"""The inset that shows where on Earth a map lies."""

from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from pyproj import CRS, Geod, Transformer

from aemcore.figures.extent import Extent
from aemcore.figures.sheet import MUTED, VERMILION
from aemcore.tables import Floats, Integers

COUNTRIES = Path(__file__).with_name("locality_assets") / "countries.txt"
REACHES = (9e5, 2.5e6)  # m from the middle to the edge: inland, far enough to show a coast
SEA, LAND = "#dcebf5", "#f4f1e8"


@cache
def degrees_at(extent: Extent, crs: str) -> tuple[float, float] | None:
    """Longitude and latitude of a map's middle. None if its CRS has no place on Earth."""
    system = CRS.from_user_input(crs)
    if not system.is_projected:
        return None
    to_degrees = Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    longitude, latitude = to_degrees.transform(np.mean(extent[:2]), np.mean(extent[2:]))
    # A few national systems count from their own meridian, or in grads.
    unit = system.geodetic_crs.axis_info[0].unit_conversion_factor  # type: ignore[union-attr]
    meridian = system.prime_meridian
    offset = float(meridian.longitude) * float(meridian.unit_conversion_factor) if meridian else 0.0
    place = float(np.degrees(longitude * unit + offset)), float(np.degrees(latitude * unit))
    return place if np.isfinite(place).all() else None


def draw_locality(axes: Axes, longitude: float, latitude: float) -> None:
    """Fill a square panel with the coasts and borders around a place, north up."""
    degrees, starts = _outlines()
    centre = np.full(degrees.shape, (longitude, latitude))
    bearing, _, distance = Geod(ellps="WGS84").inv(*centre.T, *degrees.T)
    around = distance * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    reach = float(np.clip(8 * distance.min(), *REACHES))
    is_near = np.minimum.reduceat(distance, starts) < 2 * REACHES[1]
    rings = [
        ring for ring, near in zip(np.split(around.T, starts[1:]), is_near, strict=True) if near
    ]
    axes.add_collection(PolyCollection(rings, facecolors=LAND, edgecolors=MUTED, linewidths=0.3))
    axes.plot(0, 0, "s", color=VERMILION, markersize=3.5)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[], facecolor=SEA)
    axes.spines[:].set(color=MUTED, linewidth=0.5)
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    place = f"{abs(latitude):.1f}° {north}, {abs(longitude):.1f}° {east}"
    plate = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.6}
    axes.text(0.5, 0.04, place, transform=axes.transAxes, size=5.5, ha="center", bbox=plate)


@cache
def _outlines() -> tuple[Floats, Integers]:
    """All corners as (longitude, latitude), and the row at which each ring starts."""
    lines = COUNTRIES.read_text(encoding="utf-8").splitlines()
    rings = [np.array(line.split(), float).reshape(-1, 2) for line in lines if line[0] != "#"]
    return np.concatenate(rings), np.cumsum([0, *map(len, rings[:-1])])
