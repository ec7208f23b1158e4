"""From the depths that a file writes to depths straight below the ground, in m."""

import re
from dataclasses import dataclass, replace

import numpy as np

from aemcore.core.tables import Floats, Integers
from aemcore.readers.boreholes.labels import (
    ABOVE_SEA,
    BELOW_SEA,
    GROUND,
    LEVELS,
    RAISED,
    Label,
    length_of,
    plain,
)
from aemcore.readers.boreholes.sheet import YAML, Sheet
from aemcore.readers.kinds import look_up

MAX_DEPTH = 15_000.0  # m: deeper than any hole
HEIGHTS = (-2.0, 15.0)  # m above the ground: from a casing in a pit to a large rig's floor
UPRIGHT = 5.0  # degrees, which shorten a depth by 0.4 %
FLATTEST = 70.0  # degrees from the vertical. A larger angle counts from the horizontal
# The header lines with the elevation of a reference, by a pattern for that
ELEVATION_OF = {
    ".*(kb|kelly|bushing).*": ("ekb", "kb"),
    ".*(df|floor|rt|rotary).*": ("edf", "df", "ert"),
    ".*(toc|casing).*": ("etoc", "toc"),
}

_UPWARD = (
    r"\b(elev\w*|rl|z|altitude|height|reduced level|above (mean )?(sea|msl)"
    r"|m?(ahd|am?sl|aod|nap))\b|(top|bottom|base)(elev|rl)"
)

Path = tuple[Floats, Floats]  # m along a hole, and m straight down there


@dataclass(frozen=True, eq=False)
class Depths:
    """Some columns of depths in one hole, downward from a level that may not be the ground."""

    sheet: Sheet
    values: Floats  # m
    level: str  # the ground, a raised reference, or below the sea's level
    is_vertical: bool  # and not along the hole
    reference: str  # as the file names it

    def below_ground(self, ground: float, path: Path | None) -> Floats:
        """``ground`` is its elevation in m, or NaN. ``path`` is that of a hole that leans."""
        if self.level != BELOW_SEA:
            values = self.values
            if path and not self.is_vertical:
                values = np.where(values > 0, np.interp(values, *path), values)
            return values - self._height(ground)
        if np.isnan(ground):
            raise self.sheet.fault(
                "its depths count from sea level, and the ground's elevation is not given.",
                "Give it in the header, or in a table of collars.",
            )
        return self.values + ground

    def _height(self, ground: float) -> float:
        """Of the level above the ground, by the first statement that can be true."""
        sheet = self.sheet
        own = look_up(ELEVATION_OF, plain(self.reference)) or ()
        elevation, raised = header_metres(sheet, "eref", *own), header_metres(sheet, "apd")
        datum = plain((sheet.fact("pdat") or ("", ""))[1])
        if look_up(LEVELS, datum) != GROUND:
            from_sea = 0.0 if look_up(LEVELS, datum) == ABOVE_SEA else np.nan
            raised += np.nan_to_num(header_metres(sheet, "epd"), nan=from_sea) - ground
        if self.level == GROUND and self.reference:
            return 0.0
        # Some files give heights above the ground where elevations belong.
        heights = [elevation - header_metres(sheet, "elevation"), elevation - ground, raised]
        heights.append(header_metres(sheet, "height"))
        stated = [height for height in heights if np.isfinite(height)]
        for height in (*stated, elevation):
            if HEIGHTS[0] <= height <= HEIGHTS[1] and (height or not stated[1:]):
                if height not in stated:
                    said = f"The zero of its depths is taken to lie {height:g} m above the ground."
                    sheet.remarks[said] = "If it is above sea level, give the ground's elevation."
                return height
        if stated and 0 not in stated:
            raise sheet.fault(
                f"its header puts the zero of its depths {stated[0]:.1f} m above the ground.",
                "Correct EREF, EKB, APD or the ground's elevation, and check their units.",
            )
        is_open = self.level == RAISED or np.isfinite(elevation) or sheet.fact("ekb", "kb", "edf")
        if is_open and not stated:
            what = f"'{self.reference[:40]}'" if self.reference else "a level above the ground"
            said = f"Its depths may count from {what}, whose height is not known. They are taken "
            sheet.remarks[f"{said}from the ground."] = (
                "State its height above the ground in a line `Stickup: 0.8` over the table, or in "
                "LAS as APD or EREF."
            )
        return 0.0


def header_metres(sheet: Sheet, *names: str) -> float:
    """The first of these header lines, in m; NaN if there is none."""
    if not (fact := sheet.fact(*names)):
        return np.nan
    label, text = fact
    if (parts := re.fullmatch(r"(.*\d)\s*(\D.*)", text)) and length_of(parts[2]):  # 65.1 m
        label, text = replace(label, unit=parts[2]), parts[1]
    value = sheet.header_number(label, text)
    if sheet.is_las and not label.unit and value:
        label = replace(label, unit=sheet.columns[0].unit)  # as the standard has it
    return value * float(sheet.metres(label)[0][0]) if value and np.isfinite(value) else value


def depths_in(
    sheet: Sheet, labels: list[Label], written: Floats, holes: dict[str, Integers]
) -> dict[str, Depths]:
    """Each hole's, from the values (rows, columns) of columns with these ``labels``."""
    scales, levels = zip(*map(sheet.metres, labels), strict=True)
    levels = tuple(map(_level, labels, levels))
    if len({*levels} - {GROUND, RAISED}) and len({*levels}) > 1:
        names = " and ".join(f"'{label.name}'" for label in labels)
        raise sheet.fault(f"{names} count from different levels.", f"Give `columns` {YAML}.")
    values, references, found = written * np.transpose(scales), sheet.stated("reference"), {}
    is_vertical = labels[0].role == "vertical_depth" or "vertical" in labels[0].words
    for name, rows in holes.items():
        own, level, reference = values[rows], levels[0], references[rows[0]]
        if level == RAISED:
            reference = reference or f"{labels[0].words} {labels[0].unit}".strip()
        elif level == GROUND and reference:
            level = look_up(LEVELS, plain(reference)) or RAISED
            level = BELOW_SEA if level == ABOVE_SEA else level
        if level == ABOVE_SEA:
            own, level = -own, BELOW_SEA
        elif level != BELOW_SEA and (own < 0).any() and not (own > 0).any():
            sheet.remarks["Its depths are negative, and are read as downwards."] = ""
            own = -own
        found[name] = Depths(sheet, own, level, is_vertical, reference)
    return found


def _level(label: Label, by_unit: str) -> str:
    words = label.words
    if label.role == "sea_depth" or re.search(r"sub ?sea|below (mean )?(sea|msl)|tvd ?ss", words):
        return BELOW_SEA
    if re.search(
        _UPWARD,
        words,
    ):
        return ABOVE_SEA
    return RAISED if re.search(r"\b(r?kb|toc|casing|bushing)\b", words) else by_unit


def path_of(sheet: Sheet, label: Label, along: Floats, angle: Floats) -> Path | None:
    """From a hole's dips or inclinations at some m ``along`` it; None if it is upright."""
    known = np.isfinite(along + angle)
    if not known.any():
        return None
    order = np.argsort(along[known], kind="stable")
    along, angle = along[known][order], angle[known][order]
    angle = np.degrees(angle) if plain(label.unit).startswith("rad") else angle
    usual = np.median(angle)
    # Upright is 0 as an inclination, and 90 or -90 as a dip. Some tools write it as 180.
    is_dip = (
        usual < -UPRIGHT
        or usual > FLATTEST
        or (plain(label.name) == "dip" and usual > 90 - FLATTEST)
    )
    lean = np.abs(180 - angle if usual > 135 else 90 - np.abs(angle) if is_dip else angle)
    if lean.max() < UPRIGHT:
        return None
    said = f"Inclined holes have their depths made vertical, with '{label.name}' taken from the "
    said += f"{'horizontal' if is_dip else 'vertical'}. They stay under their collars."
    sheet.remarks[said] = ""
    along, down = np.r_[0, along, MAX_DEPTH], np.cos(np.radians(np.pad(lean, 1, "edge")))
    return along, np.append(0, np.cumsum(np.diff(along) * (down[1:] + down[:-1]) / 2))
