"""The X coil's voltages, stacked beside the Z coil's. They follow its culls and decide none."""

from dataclasses import replace

import numpy as np

from aemcore.core.system import System
from aemcore.core.tables import Floats, Records
from aemcore.processing.noise import total_std

# The image of the loop lies about this much further below the ground than the loop is above it.
IMAGE_DEPTH = 20.0  # m
EARLY_GATES = 5


def x_records(records: Records, system: System) -> Records:
    """The records with X for their data, positive forward when Z is positive down.

    Coils are wired either way. Early on, the earth's field is that of the loop's mirror image, so
    the geometry gives the sign that X over Z must have.
    """
    assert records.x_data is not None
    coil = system.x_coil
    early = np.flatnonzero(~coil.in_ramp)[:EARLY_GATES]
    x, z = records.x_data[:, early], records.data[:, system.beside_x[early]]
    pitch = np.radians(np.nan_to_num(0.0 if records.pitch is None else records.pitch))
    height = np.nan_to_num(np.fmax(records.altitude, 0.0))
    expected = -1.5 * coil.receiver[0] / (2 * height + IMAGE_DEPTH) - 0.5 * pitch
    agreement = np.nansum(np.sign(x * z) * expected[:, None])
    return replace(records, data=np.copysign(1.0, agreement) * records.x_data, std=None)


def x_std(x: Floats, noise: Floats, z: Floats, system: System, ramp_std: float) -> Floats:
    """The uniform share is of the whole field: a coil that is slightly askew senses Z."""
    field = np.hypot(x, np.nan_to_num(z[:, system.beside_x]))
    return total_std(field, noise, system.x_coil, ramp_std)
