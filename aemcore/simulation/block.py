"""Where the synthetic survey lies."""

from dataclasses import dataclass

import numpy as np

from aemcore.tables import Floats

CRS = "EPSG:2193"
ORIGIN = (1_890_000.0, 5_570_000.0)  # the start of the first line
BEARING = 105.0  # of the lines, in degrees from grid north
_SINE, _COSINE = np.sin(np.radians(BEARING)), np.cos(np.radians(BEARING))


@dataclass(frozen=True)
class Block:
    """The surveyed rectangle. `along` runs with the lines and `across` to their left, in m."""

    length: float
    width: float

    def bounds(self, margin: float) -> tuple[float, float, float, float]:
        """West, south, east and north of the block with a margin around it."""
        easting, northing = to_grid(
            np.array([0, 0, self.length, self.length]), np.array([0, self.width, 0, self.width])
        )
        return (
            easting.min() - margin,
            northing.min() - margin,
            easting.max() + margin,
            northing.max() + margin,
        )


def to_grid(along: Floats, across: Floats) -> tuple[Floats, Floats]:
    """Easting and northing of a place in the block."""
    return (
        ORIGIN[0] + along * _SINE - across * _COSINE,
        ORIGIN[1] + along * _COSINE + across * _SINE,
    )


def to_block(easting: Floats, northing: Floats) -> tuple[Floats, Floats]:
    """The inverse of ``to_grid``."""
    east, north = easting - ORIGIN[0], northing - ORIGIN[1]
    return east * _SINE + north * _COSINE, north * _SINE - east * _COSINE
