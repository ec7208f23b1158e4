"""The `calibration` section: a time shift and a gain for each moment, found from the data."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from aemcore.config.base import Positive, Section
from aemcore.config.boreholes import BoreholeFiles
from aemcore.config.priors import Uncertainty


class Site(Section):
    """A place where the ground is known, such as a test site or deep sea water."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    """What the report calls it."""
    position: tuple[float, float]
    """`[easting, northing]` in the survey's CRS."""
    resistivity: Annotated[
        tuple[Annotated[float, Field(ge=0.1, le=1e5)], ...], Field(min_length=1, max_length=100)
    ]
    """Of each layer from the top, in ohm m."""
    thickness: tuple[Annotated[float, Field(ge=0.01, le=1e4)], ...] = ()
    """In m. If the last layer has one too, the ground below it is unknown."""
    factor: Uncertainty = 1.05
    """The uncertainty of the resistivities under the soundings, as a factor."""
    reach: Positive = 100.0
    """The soundings within this distance in m lie over that ground."""

    @model_validator(mode="after")
    def _layers_match(self) -> Self:
        if len(self.resistivity) - len(self.thickness) not in (0, 1):
            raise ValueError(
                f"there are {len(self.resistivity)} resistivities and {len(self.thickness)} "
                "thicknesses. Give a thickness for each layer, or for each but the last"
            )
        return self


class ReferenceLogs(Section):
    """Resistivity or conductivity logs that are known to be calibrated."""

    files: Annotated[BoreholeFiles, Field(min_length=1)]
    """The logs, and any table of their collars. Each is a path, or a `file` with the keys below."""
    factor: Uncertainty = 1.5
    """The uncertainty of the resistivities under the soundings, as a factor."""
    reach: Positive = 100.0
    """The soundings within this distance in m lie over a log's ground."""


class Calibration(Section):
    """A time shift and a gain for each moment: see [calibration](calibration.md)."""

    apply: bool = True
    """Whether what the data determine corrects the inversions. If not, it is only reported."""
    anchor: Literal["LM", "HM"] | None = None
    """The moment whose gain is kept where only the ratio of gains is known. By default the last."""
    altitude_bias: Positive = 1.0
    """The standard deviation in m of an error that all the altitudes share."""
    sites: tuple[Site, ...] = ()
    logs: tuple[ReferenceLogs, ...] = ()
