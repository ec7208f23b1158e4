"""The `boreholes` section: logs and lithology to compare the models with."""

from typing import Annotated, Literal

from pydantic import Field

from aemcore.config.base import File, OneOrMore, OrBarePath, Positive, Section


class BoreholeFile(Section):
    """A log or table, and what it leaves unsaid. A key given here beats the file's own words."""

    file: File
    """A LAS or .con log, or a table of collars, of lithology or of logs."""
    crs: str | None = None
    """The CRS of its positions, in any unit. By default the file's own, or else the survey's."""
    name: Annotated[str, Field(min_length=1, max_length=60)] | None = None
    """The name of a log's borehole. By default that in its header, or else the file's."""
    position: tuple[float, float] | None = None
    """A log's `[easting, northing]` or `[longitude, latitude]`, in `crs`."""
    curve: str | None = None
    """The curve or column to use, where a log has several of resistivity or conductivity."""
    unit: Literal["ohm m", "mS/m", "S/m", "uS/cm"] | None = None
    """The unit of that curve."""
    length_unit: Literal["m", "ft"] | None = None
    """The unit of its depths and elevations."""


BoreholeFiles = OneOrMore[OrBarePath[BoreholeFile]]


class Boreholes(Section):
    """Boreholes that the models are compared with. They change no model."""

    files: BoreholeFiles = ()
    """Each is a path, which may hold a `*`, or a path as `file` with the keys below."""
    max_distance: Positive = 500.0
    """A borehole is compared with the nearest model, if that is within this distance in m."""
    drawn_within: Positive = 200.0
    """It is drawn on a section, or with an example sounding, within this distance in m."""
