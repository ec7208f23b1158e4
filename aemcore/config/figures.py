"""The `figures` section: the resistivity colours, and sections of the user's own."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from aemcore.config.base import Positive, Section


class ColourScale(Section):
    """The one logarithmic resistivity scale of every figure and GeoTIFF."""

    palette: Literal["viridis", "cividis", "plasma"] = "viridis"
    """Each runs from dark (conductive) to light (resistive), and suits colour-blind readers."""
    minimum: Positive | None = None
    """In ohm m. By default the 2nd percentile of the smooth models above the DOI, rounded down."""
    maximum: Positive | None = None
    """In ohm m. By default their 98th percentile, rounded up."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.minimum and self.maximum and self.minimum >= self.maximum:
            raise ValueError("minimum must be less than maximum")
        return self


class Polyline(Section):
    """A section along a path that need not follow a flight line."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    """Shown on the figure, and part of its file name."""
    points: Annotated[tuple[tuple[float, float], ...], Field(min_length=2)]
    """The path's corners as `[easting, northing]`, in the survey's CRS."""
    max_distance: Positive = 200.0
    """Each place on the path shows the nearest model within this distance, in m."""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if all(start == end for start, end in pairwise(self.points)):
            raise ValueError("all points are the same. Give at least two different ones")
        return self


class Figures(Section):
    """How results are drawn."""

    colours: ColourScale = ColourScale()
    sections: tuple[Polyline, ...] = ()
    """Sections to draw besides that of every flight line."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [section.name for section in self.sections]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two sections are named '{name}'. Rename one")
        return self
