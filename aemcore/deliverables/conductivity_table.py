"""Models as the conductivity table of a contractor's delivery."""

from pathlib import Path

import numpy as np

from aemcore.deliverables.datum import datum_sentence, write_datum
from aemcore.deliverables.located_data import Channel, position_channels, write_gdf2, write_xyz
from aemcore.tables import Flags, Floats, ModelSet

MILLISIEMENS = 1000.0


def conductivity(model_set: ModelSet) -> Floats:
    """(models, layers) in mS/m."""
    return MILLISIEMENS / model_set.models.resistivity


def above_doi(model_set: ModelSet) -> Flags:
    """The layers whose top lies above the standard DOI, if that is known, in unflagged models."""
    return ~(model_set.tops >= model_set.models.trusted_depth[:, None])


def write_conductivity_table(
    xyz: Path, model_set: ModelSet, title: str, crs: str, datum: str | None
) -> None:
    """Write the .xyz, and the same table as ASEG-GDF2 beside it."""
    models, values = model_set.models, conductivity(model_set)
    masked = np.where(above_doi(model_set), values, np.nan)
    channels = [
        *position_channels(models),
        Channel("DTM", models.elevation, 2, "m", "Elevation of the ground"),
        Channel("RESI1", models.residual, 3, "", "Data residual"),
        Channel("HEIGHT", models.input_altitude, 2, "m", "Measured height of the loop"),
        Channel("INVHEIGHT", models.altitude, 2, "m", "Inverted height of the loop"),
        Channel("DOI", models.doi_standard, 2, "m", "Standard depth of investigation"),
        Channel("Elev", models.elevation[:, None] - model_set.tops, 2, "m", "Top of the layer"),
        Channel("Con", values, 4, "mS/m", "Conductivity of the layer"),
        Channel("Con_DOI", masked, 4, "mS/m", "Conductivity masked at the DOI"),
        Channel("RUnc", models.resistivity_std, 3, "", "Relative uncertainty of the conductivity"),
    ]
    if models.flagged.any():
        channels.append(Channel("FLAGGED", 1.0 * models.flagged, 0, "", "1 if it is not fitted"))
    write_xyz(xyz, channels, crs)
    write_datum(xyz, datum)
    description = [title, f"Coordinates: {crs}", datum_sentence(datum)]
    write_gdf2(xyz.with_suffix(".dat"), channels, description)
