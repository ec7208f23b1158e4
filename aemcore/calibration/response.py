"""The response of an instrument whose timing and gain are wrong, and its derivatives."""

from dataclasses import replace

import numpy as np

from aemcore.calibration.correction import Survey, corrected, moment_of_gates
from aemcore.inversion.instruments import Instruments
from aemcore.tables import Floats

HALF_STEP = 2e-8  # s, of the central difference
# Shifts this close share a modeller, which costs far more to prepare than to use.
SHIFT_GRID = 1e-7  # s


def respond(
    survey: Survey, shift: Floats, gain: Floats, earths: tuple[Floats, Floats, Floats]
) -> Floats:
    """What would be recorded if ``corrected`` needed this shift (s) and gain of each moment.

    ``earths`` are resistivity, thickness and altitude. The result is (soundings, rows, gates): the
    data, and their derivatives by each layer's ln resistivity, the altitude, each moment's shift
    and each moment's ln gain.
    """
    system, soundings = survey
    moment = moment_of_gates(system)
    centre = SHIFT_GRID * np.round(shift / SHIFT_GRID)
    early, late = (corrected(survey, centre + step)[0] for step in (-HALF_STEP, HALF_STEP))
    # As one system they share their frequencies, whose error then drops out of the difference.
    both = replace(system, moments=early.moments + late.moments)
    values = Instruments(both, soundings).respond(slice(None), *earths, derivatives=True)
    before, after = np.split(values, 2, axis=2)
    rate = (after - before) / (2 * HALF_STEP)
    values = (before + after) / 2 + rate * (shift - centre)[moment]
    own = moment == np.arange(len(shift))[:, None]
    return np.hstack([values, rate[:, :1] * own, -values[:, :1] * own]) / gain[moment]
