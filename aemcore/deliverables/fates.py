"""What became of each sounding: inverted, or discarded and why."""

import numpy as np

from aemcore.processing.reasons import COUPLINGS, Reason
from aemcore.tables import Integers, Models, Soundings

INVERTED, POLARISED, COUPLED, NO_SIGNAL, OTHER = range(5)
FATES = ("Inverted", "IP", "Coupling", "No signal", "Other")
FATE_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#e6c200", "#9a9a9a")
CAUSES = ((Reason.IP,), COUPLINGS, (Reason.NO_SIGNAL,))  # of POLARISED, COUPLED and NO_SIGNAL


def fates_of(soundings: Soundings, models: Models) -> Integers:
    """Each sounding's index in FATES. Of several CAUSES, the one that took most gates counts."""
    gates = np.array([np.isin(soundings.cull, cause).sum(axis=1) for cause in CAUSES])
    fates = np.where(gates.any(axis=0), POLARISED + gates.argmax(axis=0), OTHER)
    fates[models.record - 1] = INVERTED
    return fates


def commonest_reason(soundings: Soundings) -> Integers:
    """The reason that culled most of a sounding's delivered gates; MISSING if none did."""
    culls = [reason for reason in Reason if reason not in (Reason.KEPT, Reason.MISSING)]
    counts = np.array([(soundings.cull == reason).sum(axis=1) for reason in culls])
    return np.where(counts.any(axis=0), np.array(culls)[counts.argmax(axis=0)], Reason.MISSING)
