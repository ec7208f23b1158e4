"""The `maps` section: mean-resistivity slices and their grids."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from aemcore.config.base import NonNegative, Positive, Section

REPORT_DEPTHS = (*range(0, 50, 5), *range(50, 100, 10), *range(100, 501, 50))
FINEST_STEP = 0.01  # m: file names give a boundary to the centimetre


class Maps(Section):
    """Which mean-resistivity slices are made, and how they are gridded."""

    cell_size: Positive = 40.0
    """The distance between grid nodes, in m."""
    search_radius: Positive = 400.0
    """A node is blank with no sounding within this distance, in m. Kriging uses none farther."""
    depths: Annotated[tuple[NonNegative, ...], Field(min_length=2)] = tuple(
        float(depth) for depth in REPORT_DEPTHS
    )
    """The boundaries of the depth slices, in m below ground: `[0, 5, 10]` makes two slices."""
    elevations: tuple[float, ...] = ()
    """The boundaries of elevation slices, in m above sea level. None are made by default."""
    mean: Literal["horizontal", "vertical"] = "horizontal"
    """`horizontal` averages conductivity, as the induced currents do; `vertical`, resistivity."""
    gridding: Literal["kriging", "minimum_curvature"] = "kriging"
    """How the slices are gridded. Minimum curvature gives no variance."""

    @field_validator("depths", "elevations")
    @classmethod
    def _ordered(cls, boundaries: tuple[float, ...]) -> tuple[float, ...]:
        if len(boundaries) == 1:
            raise ValueError("a slice needs two boundaries. Add another")
        steps = [round(after - before, 9) for before, after in pairwise(boundaries)]
        if not (all(s >= FINEST_STEP for s in steps) or all(s <= -FINEST_STEP for s in steps)):
            raise ValueError(
                f"the boundaries must be in order, at least {FINEST_STEP:g} m apart. "
                "Sort them, and give each once"
            )
        return tuple(sorted(boundaries))

    @model_validator(mode="after")
    def _radius_spans_a_cell(self) -> Self:
        if self.search_radius < self.cell_size:
            raise ValueError(
                f"a search_radius of {self.search_radius:g} m would miss soundings between nodes "
                f"{self.cell_size:g} m apart. Raise it to cell_size or more"
            )
        return self
