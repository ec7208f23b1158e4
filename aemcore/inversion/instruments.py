"""Models each sounding with the system response that was valid when it was flown."""

from datetime import UTC, datetime

import numpy as np

from aemcore.errors import InputError
from aemcore.forward_model.response import modeller_for, thickness_of
from aemcore.system import Moment, System
from aemcore.tables import Floats, Integers


class Instruments:
    """The instrument of each sounding of a survey."""

    def __init__(self, system: System, time: Floats) -> None:
        choices = np.column_stack([_valid_response(moment, time) for moment in system.moments])
        periods, self.period = np.unique(choices, axis=0, return_inverse=True)
        self.modellers = [modeller_for(system.with_responses(tuple(p))) for p in periods.tolist()]

    def respond(
        self,
        rows: slice | Integers,
        resistivity: Floats,
        thickness: Floats,
        altitude: Floats,
        derivatives: bool,
    ) -> Floats:
        """As ``Modeller.respond``, for earths that belong to the soundings ``rows``."""
        if len(self.modellers) == 1:
            return self.modellers[0].respond(resistivity, thickness, altitude, derivatives)
        period = self.period[rows]
        order = np.argsort(period, kind="stable")
        values = [
            self.modellers[index].respond(
                resistivity[own], thickness_of(thickness, own), altitude[own], derivatives
            )
            for index, own in ((index, period == index) for index in np.unique(period))
        ]
        return np.concatenate(values)[np.argsort(order)]


def _valid_response(moment: Moment, time: Floats) -> Integers:
    """The index of each sounding's response. A single one serves the whole survey."""
    chosen = np.full(len(time), 0 if len(moment.responses) <= 1 else -1)
    if len(moment.responses) > 1:
        # Where periods overlap, the one that began last holds.
        for index, response in sorted(enumerate(moment.responses), key=lambda item: item[1].begin):
            chosen[(time >= response.begin) & (time <= response.end)] = index
    if (chosen < 0).any():
        flown = time[chosen < 0][0]
        when = (
            f"at {datetime.fromtimestamp(flown, UTC):%F %T} UTC" if flown > 0 else "without dates"
        )
        raise InputError(
            f"No .sr2 file is valid for the {moment.name} of {(chosen < 0).sum()} soundings, the "
            f"first of them flown {when}. Add that period's file to `system_response`, and check "
            "the time column in `data.columns`."
        )
    return chosen
