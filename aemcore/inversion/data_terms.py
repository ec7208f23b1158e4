"""The data's part of the normal equations, which is made whenever a model is tried.

A Jacobian costs less than twice a response, and nearly every trial is accepted. So a trial is
linearised at once, and no sounding is modelled again until its model changes.
"""

import numpy as np

from aemcore.inversion.blocks import fill_blocks
from aemcore.inversion.misfit import CHUNK, Misfit
from aemcore.tables import Floats
from aemcore.threads import in_chunks


class DataTerms:
    """Each sounding's response, block and right-hand side at the model that it last had."""

    def __init__(self, misfit: Misfit, count: int, size: int, room: Floats | None = None) -> None:
        """``room`` is earlier blocks, to be overwritten: new memory is slow to get."""
        self.misfit = misfit
        self.blocks = np.empty((count, size, size)) if room is None else room  # most of the memory
        self.descent = np.empty((count, size))
        self.predicted = np.empty((count, misfit.gates))
        self._model = np.full((count, size), np.nan)

    def move_to(self, model: Floats) -> None:
        moved = np.flatnonzero((model != self._model).any(axis=1))

        def linearise(chunk: slice) -> None:
            rows = moved[chunk]
            jacobian, errors = self.misfit.linearise(model, rows, self.predicted)
            fill_blocks(np.ascontiguousarray(jacobian), errors, rows, self.blocks, self.descent)
            self._model[rows] = model[rows]

        in_chunks(linearise, len(moved), CHUNK)
