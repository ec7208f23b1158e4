"""What a transition of the sharp model costs: as the settings say, or as the survey allows."""

from dataclasses import replace

import numpy as np

from aemcore.config.inversion import Sharp
from aemcore.inversion.solution import State
from aemcore.tables import Floats

LATERAL_SHARP_AT_UNIT_PRICE = 400.0
REPORTED = (200.0, 400.0)  # Ruataniwha's numbers, for a key that is `auto` beside one that is not
FIRST_PRICES = (0.25, 0.15)  # of a vertical and a lateral transition, at a strength of 1
ALLOWANCE = 0.015  # the share by which the sharp misfit may exceed the smooth one
# On real surveys the misfit grows as about the tenth root of the strength.
RESPONSE = 8.0
LARGEST_CHANGE = 3.0


def at_strength(sharp: Sharp, layers: int, strength: float) -> Sharp:
    """The settings with numbers in place of `auto`."""
    found = REPORTED
    if sharp.is_automatic:
        vertical, lateral = (strength * price for price in FIRST_PRICES)
        found = (100 * (layers - 1) / vertical, LATERAL_SHARP_AT_UNIT_PRICE / lateral)
    keys = zip(("vertical_sharp", "lateral_sharp"), found, strict=True)
    # Rounded, so that the numbers in the report are the ones that were used.
    numbers = {key: float(f"{n:.3g}") for key, n in keys if getattr(sharp, key) == "auto"}
    return sharp.model_copy(update=numbers)


def prices(sharp: Sharp, layers: int) -> tuple[float, float]:
    """The cost of a vertical and of a lateral transition."""
    fixed = at_strength(sharp, layers, 1.0)
    vertical = 100 * (layers - 1) / float(fixed.vertical_sharp)
    return vertical, LATERAL_SHARP_AT_UNIT_PRICE / float(fixed.lateral_sharp)


def revise_strength(state: State, residual: Floats, smooth_residual: Floats) -> State:
    """Move the strength toward that at which the median sounding fits as its smooth model does."""
    tiny = np.finfo(float).tiny
    excess = np.median(np.log(residual + tiny) - np.log(smooth_residual + tiny))
    change = np.clip(
        -RESPONSE * (excess - ALLOWANCE), -np.log(LARGEST_CHANGE), np.log(LARGEST_CHANGE)
    )
    return replace(state, strength=state.strength * float(np.exp(change)))
