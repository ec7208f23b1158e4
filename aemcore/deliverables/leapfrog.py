"""The models as comma-separated points, one row a layer, for Leapfrog and other 3D programs."""

from pathlib import Path

import numpy as np

from aemcore.deliverables.fixed_width import Column, delimited_rows
from aemcore.deliverables.projection import write_prj
from aemcore.deliverables.xyz_ascii import MILLISIEMENS
from aemcore.tables import Floats, ModelSet

MODELS_PER_CHUNK = 4096


def write_leapfrog(path: Path, model_set: ModelSet, crs: str) -> None:
    """The half-space has no bottom, so its point lies as if it were as thick as the layer above."""
    with path.open("wb") as file:
        for first in range(0, len(model_set.models), MODELS_PER_CHUNK):
            columns = _columns(model_set, slice(first, first + MODELS_PER_CHUNK))
            if first == 0:
                file.write(",".join(column.name for column in columns).encode() + b"\n")
            file.writelines(delimited_rows(columns, ",", missing=""))
    write_prj(path, crs)


def _columns(model_set: ModelSet, rows: slice) -> list[Column]:
    models, tops = model_set.models.take(rows), model_set.tops
    thickness = np.append(model_set.thickness, np.nan)
    middles = tops + np.append(model_set.thickness, model_set.thickness[-1]) / 2

    def column(name: str, values: Floats, decimals: int = 0, scientific: bool = False) -> Column:
        cells = np.broadcast_to(values, models.resistivity.shape).ravel()
        return Column(name, cells, decimals, scientific)

    return [
        column("ID", models.record[:, None].astype(float)),
        column("Line_No", models.line[:, None].astype(float)),
        column("Layer_No", np.arange(1, len(tops) + 1, dtype=float)),
        column("UTMX", models.easting[:, None], 2),
        column("UTMY", models.northing[:, None], 2),
        column("Elevation_Cell", models.elevation[:, None] - middles, 3),
        column("Resistivity", models.resistivity, 4, scientific=True),
        column("Resistivity_STD", models.resistivity_std, 4, scientific=True),
        column("Conductivity", MILLISIEMENS / models.resistivity, 4, scientific=True),
        column("Depth_top", tops, 3),
        column("Depth_bottom", tops + thickness, 3),
        column("Thickness", thickness, 3),
        column("Thickness_STD", 0 * thickness),  # the layering is not inverted for
    ]
