"""Writes a table of line data as Geosoft XYZ and as ASEG-GDF2."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aemcore.deliverables.fixed_width import Column, format_rows
from aemcore.deliverables.projection import write_prj
from aemcore.tables import Floats, Located

XYZ_NULL = "-1e32"
GDF2_NULL = -99999  # written in each field's own format
DAY, DAYS_BEFORE_1970 = 86400.0, 25569  # from 30 December 1899
EARLIEST_DATE = 1e8  # s since 1970: smaller times count from another origin


@dataclass(frozen=True, eq=False)
class Channel:
    """One field: a column, or an array of them if ``values`` has two axes."""

    name: str
    values: NDArray[Any]
    decimals: int
    unit: str
    description: str  # without , : ; or =, which GDF2 reserves
    scientific: bool = False

    @property
    def columns(self) -> list[Column]:
        style = self.decimals, self.scientific
        if self.values.ndim == 1:
            return [Column(self.name, self.values, *style)]
        return [Column(f"{self.name}[{k}]", v, *style) for k, v in enumerate(self.values.T)]


def dated(rows: Located) -> Floats:
    """The times, where they are in s since 1970 UTC."""
    return np.where(rows.time > EARLIEST_DATE, rows.time, np.nan)


def position_channels(rows: Located) -> list[Channel]:
    """What every table starts with."""
    days = dated(rows) / DAY + DAYS_BEFORE_1970
    return [
        Channel("Fid", rows.fid, 2, "", "Fiducial"),
        Channel("DateTime", days, 8, "days", "UTC since 30 December 1899"),
        Channel("Line", rows.line, 0, "", "Line number"),
        Channel("Easting", rows.easting, 2, "m", "Easting"),
        Channel("Northing", rows.northing, 2, "m", "Northing"),
    ]


def write_xyz(path: Path, channels: Sequence[Channel], crs: str) -> None:
    """One row of names after a slash, then the rows. A .prj goes beside it."""
    columns = [column for channel in channels for column in channel.columns]
    widths = [max(c.width, len(c.name), len(XYZ_NULL)) + 1 for c in columns]
    names = "".join(c.name.rjust(width) for c, width in zip(columns, widths, strict=True))
    with path.open("wb") as file:
        file.write(f"/{names}\n".encode())
        file.writelines(format_rows(columns, widths, missing=XYZ_NULL, start=" ", end="\n"))
    write_prj(path, crs)


def write_gdf2(path: Path, channels: Sequence[Channel], description: Sequence[str]) -> None:
    """Write ``path`` (.dat), the .dfn that defines it, and the lines of its .des."""
    definitions, columns, widths = ["DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76"], [], []
    for number, channel in enumerate(channels, 1):
        filled = [
            replace(c, values=np.where(np.isfinite(c.values), c.values, GDF2_NULL))
            for c in channel.columns
        ]
        letter = "E" if channel.scientific else "F"
        null = f"{GDF2_NULL:.{channel.decimals}{letter}}"
        width = max(len(null), *(column.width for column in filled)) + 1
        style = f"{letter}{width}.{channel.decimals}" if channel.decimals else f"I{width}"
        count = len(filled) if channel.values.ndim > 1 else ""
        unit = f"UNIT={channel.unit}," if channel.unit else ""
        definitions.append(
            f"DEFN {number} ST=RECD,RT=;{channel.name}:{count}{style}:"
            f"{unit}NULL={null},NAME={channel.description}"
        )
        columns += filled
        widths += [width] * len(filled)
    definitions[-1] += ";END DEFN"
    with path.open("wb") as file:
        file.writelines(format_rows(columns, widths, missing="", end="\n"))
    comments = [f"COMM {' '.join(line.split())}" for line in description]
    for suffix, lines in ((".dfn", definitions), (".des", comments)):
        path.with_suffix(suffix).write_bytes("".join(f"{line}\n" for line in lines).encode())
