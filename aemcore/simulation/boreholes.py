"""Synthetic boreholes in the true earth, in the files and units that drillers use."""

from pathlib import Path

import numpy as np

from aemcore.simulation.block import Block, to_grid
from aemcore.simulation.earth import RESISTIVITY, Earth
from aemcore.simulation.randomness import stream
from aemcore.tables import Floats

# Each one's place as shares of the block's length and width, and its depth in m
BOREHOLES = {
    "BH1": (0.20, 0.02, 90.0),
    "BH2": (0.45, 0.41, 120.0),
    "BH3": (0.75, 0.78, 190.0),
    "BH4": (0.62, 0.03, 60.0),
    "BH5": (0.30, 0.70, 75.0),
}
LOGS = {"BH1": ("M", "RES.OHMM"), "BH2": ("M", "COND.MS/M"), "BH3": ("FT", "RES.OHMM")}
CASING, STEP = 2.0, 0.25  # m: where a log starts, and between its samples
BEDDING, BED_SAMPLES = 0.15, 5  # the STD of a log's logarithm within a unit, and its length


def write_boreholes(earth: Earth, block: Block, seed: int, folder: Path) -> None:
    """`collars.csv`, `lithology.csv` and a .las for each of LOGS."""
    along, across, depths = np.array(list(BOREHOLES.values())).T
    easting, northing = to_grid(along * block.length, across * block.width)
    elevation, (bases, units) = earth.elevation(easting, northing), earth.units(easting, northing)
    collars, beds = ["name,easting,northing,elevation"], ["name,from,to,lithology"]
    for row, name in enumerate(BOREHOLES):
        collars.append(f"{name},{easting[row]:.1f},{northing[row]:.1f},{elevation[row]:.1f}")
        edges = np.append(0, np.minimum(bases[row], depths[row])).round(1)
        drilled = zip(edges, edges[1:], RESISTIVITY, strict=False)
        beds += [f"{name},{top},{base},{unit}" for top, base, unit in drilled if base > top]
        if name in LOGS:
            depth = np.arange(CASING, depths[row], STEP)
            white = stream(seed, "logs", row).normal(size=len(depth))
            bedding = np.convolve(white, np.full(BED_SAMPLES, BEDDING / BED_SAMPLES**0.5), "same")
            values = units[row][np.searchsorted(bases[row], depth)] * np.exp(bedding)
            _write(folder / f"{name}.las", _las(name, depth, values))
    _write(folder / "collars.csv", collars)
    _write(folder / "lithology.csv", beds)


def _las(name: str, depth: Floats, resistivity: Floats) -> list[str]:
    unit, curve = LOGS[name]
    depth = depth / 0.3048 if unit == "FT" else depth
    values = resistivity if curve.endswith("OHMM") else 1000 / resistivity
    return [
        *("~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well"),
        *(f"STRT.{unit} {depth[0]:.3f} :", f"STOP.{unit} {depth[-1]:.3f} :"),
        *(f"STEP.{unit} {depth[1] - depth[0]:.3f} :", "NULL. -999.25 :", f"WELL. {name} :"),
        *("~Curve", f"DEPT.{unit} :", f"{curve} : synthetic", "~ASCII"),
        *(f"{at:.3f} {value:.3f}" for at, value in zip(depth, values, strict=True)),
    ]


def _write(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join([*lines, ""]), encoding="ascii", newline="\n")
