"""The `compute` section: how the work is divided."""

from typing import Annotated

from pydantic import Field

from aemcore.config.base import Positive, Section


class Compute(Section):
    """How the work is divided into jobs. None of it depends on the machine."""

    shards: Annotated[int, Field(ge=1, le=999)] | None = None
    """Groups of lines, each processed as one job. By default one per 15,000 soundings or so."""
    memory_gb: Positive = 16.0
    """A survey whose inversion would need more than this, going by its files' size, is tiled."""
    tiles: Annotated[int, Field(ge=1, le=999)] | None = None
    """The number of tiles, each inverted as a job of its own. By default `memory_gb` decides."""
    tile_overlap: Positive = 1000.0
    """How far each tile reaches into its neighbours, in m. Allow three line spacings or more."""


class Tiling(Section):
    """The tiles that a survey is divided into."""

    tiles: int
    overlap: float  # m
