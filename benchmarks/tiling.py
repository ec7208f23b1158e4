"""How far SCI in tiles lies from one whole SCI, on a simulated survey.

    python -m benchmarks.tiling EMPTY_FOLDER

It also draws the two maps and their difference, in which a seam would show.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from aemcore.core.parquet import read_model_set
from aemcore.pipeline.workspace import stage_digests
from tests.support.simulated_survey import finish, start_run, write_survey

LINES, LINE_LENGTH, TILES = 24, 8000.0, 4
KINDS = ("smooth", "sharp")  # few-layer models are never tiled
MAPPED_DEPTH = 60.0  # m


def invert(folder: Path, tiles: int) -> dict:
    finish(start_run(write_survey(folder, LINES, LINE_LENGTH, compute={"tiles": tiles}), "models"))
    digests = stage_digests(folder / "results")
    names = {kind: f"models_{kind}" for kind in KINDS}
    return {k: read_model_set(folder / "store" / name / digests[name]) for k, name in names.items()}


def main() -> None:
    folder = Path(sys.argv[1]).absolute()
    whole, tiled = invert(folder, 1), invert(folder, TILES)
    figure = Figure(figsize=(15, 9), layout="constrained")
    for kind, row in zip(KINDS, figure.subplots(2, 3), strict=True):
        models, tops = whole[kind].models, whole[kind].tops
        logs = [np.log10(each[kind].models.resistivity) for each in (whole, tiled)]
        difference = logs[1] - logs[0]
        rms = np.sqrt(np.mean(difference[tops < models.doi_standard[:, None]] ** 2))
        print(
            f"{kind}: {len(models)} models in {TILES} tiles, {rms:.4f} RMS in log10 above the DOI"
        )
        layer = np.searchsorted(tops, MAPPED_DEPTH) - 1
        panels = {"whole": logs[0], "tiled": logs[1], "tiled - whole": difference}
        for axes, (title, values) in zip(row, panels.items(), strict=True):
            scale = {"cmap": "RdBu", "vmin": -0.1, "vmax": 0.1} if values is difference else {}
            dots = axes.scatter(models.easting, models.northing, 12, values[:, layer], **scale)
            axes.set(title=f"{kind}, {title}", aspect="equal", xticks=[], yticks=[])
            figure.colorbar(dots, label=f"log10 resistivity at {MAPPED_DEPTH:g} m")
    figure.savefig(folder / "tiling.png", dpi=90)


if __name__ == "__main__":
    main()
