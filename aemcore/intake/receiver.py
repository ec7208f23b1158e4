"""Turns delivered receiver heights and offsets into shifts from the coil's place on the frame.

Deliveries differ in the signs of their axes, and in whether those turn with the frame. The system
and the attitude say where the receiver should be, so the reading that agrees with them is taken.
"""

import logging
from itertools import product

import numpy as np

from aemcore.formats.tables.fields import Fields, known_median
from aemcore.forward_model.attitude import rotation
from aemcore.system import Position
from aemcore.tables import Floats

logger = logging.getLogger(__name__)

AXES = {"receiver_dx": 0, "receiver_dy": 1, "receiver_dz": 2, "receiver_altitude": 2}
LARGEST_SHIFT = 2.0  # m: no frame bends further
CLEAR_SWING = 0.1  # m: a receiver that moves less says nothing about the sense of pitch


def place_receiver(found: Fields, receiver: Position, source: str) -> None:
    """Replace the receiver's columns by `receiver_shift`, and let them settle the pitch's sign."""
    offsets = {role: found.pop(role) for role in AXES if role in found}
    if "receiver_altitude" in offsets:
        offsets["receiver_altitude"] -= found.get("altitude", np.nan)
    offsets = {role: values for role, values in offsets.items() if np.isfinite(values).any()}
    if not offsets:
        return
    level = np.zeros(len(found["line"]))
    pitch, roll = (found.get(role, level) for role in ("pitch", "roll"))
    roll = np.nan_to_num(roll)
    if any(_falls_as_it_should_rise(offsets[r], pitch, receiver) for r in offsets if AXES[r] == 2):
        logger.warning(
            "%s: the receiver's height shows that its pitch is positive with the nose down, so the "
            "sign is turned.",
            source,
        )
        pitch *= -1
    places = (rotation(pitch, roll) @ receiver, np.tile(receiver, (len(level), 1)))
    shift = found["receiver_shift"] = np.zeros((len(level), 3))
    for role, values in offsets.items():
        readings = [
            sign * values - place[:, AXES[role]] for sign, place in product((1, -1), places)
        ]
        distances = np.nan_to_num([known_median(np.abs(one)) for one in readings], nan=np.inf)
        if distances.min() <= LARGEST_SHIFT:
            nearest = readings[distances.argmin()]
            shift[:, AXES[role]] = np.where(np.abs(nearest) <= LARGEST_SHIFT, nearest, 0.0)
        else:
            logger.warning(
                "%s: its %s is typically %.1f m from where the system's file puts the receiver, so "
                "it is not used. Check data.columns.%s and the receiver's position in that file.",
                *(source, role, distances.min(), role),
            )


def _falls_as_it_should_rise(offset: Floats, pitch: Floats, receiver: Position) -> bool:
    """Whether a vertical offset of either sign follows the opposite of the pitch, and clearly."""
    swing = receiver[0] * np.sin(np.radians(pitch))
    right, wrong = (
        min(known_median(np.abs(sign * offset - receiver[2] + sense * swing)) for sign in (1, -1))
        for sense in (1, -1)
    )
    return right > 2 * wrong + CLEAR_SWING and bool(np.nanstd(offset) > CLEAR_SWING)
