"""What became of each sounding: inverted, or discarded and why."""

import numpy as np

from aemcore.processing.reasons import COUPLINGS, WITH_IP, Reason
from aemcore.tables import Integers, Models, Soundings

INVERTED, POLARISED, COUPLED, NO_SIGNAL, OTHER, INVERTED_WITH_IP = range(6)
FATES = ("Inverted", "IP", "Coupling", "No signal", "Other", "Inverted with IP")
FATE_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#e6c200", "#9a9a9a", "#cc79a7")
CAUSES = ((Reason.IP,), COUPLINGS, (Reason.NO_SIGNAL,))  # of POLARISED, COUPLED and NO_SIGNAL


def fates_of(soundings: Soundings, models: Models) -> Integers:
    """Each sounding's index in FATES. Of several CAUSES, the one that took most gates counts."""
    gates = np.array([np.isin(soundings.cull, cause).sum(axis=1) for cause in CAUSES])
    fates = np.where(gates.any(axis=0), POLARISED + gates.argmax(axis=0), OTHER)
    fates[models.record - 1] = INVERTED
    if models.polarised is not None:
        fates[models.record[models.polarised] - 1] = INVERTED_WITH_IP
    return fates


def fate_colours(models: Models) -> dict[str, str]:
    """By name, in the order of FATES. The last is left out where no sounding has it."""
    count = len(FATES) - (models.polarised is None)
    return dict(zip(FATES[:count], FATE_COLOURS, strict=False))


def commonest_reason(soundings: Soundings) -> Integers:
    """The reason that culled most of a sounding's delivered gates; MISSING if none did."""
    culls = [reason for reason in Reason if reason not in (Reason.KEPT, Reason.MISSING)]
    counts = np.array([(soundings.cull == reason).sum(axis=1) for reason in culls])
    counts[np.isin(culls, WITH_IP)] *= soundings.cull.shape[1]  # they decide, however few
    return np.where(counts.any(axis=0), np.array(culls)[counts.argmax(axis=0)], Reason.MISSING)
