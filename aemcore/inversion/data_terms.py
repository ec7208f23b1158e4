"""The data's part of the normal equations, which is made whenever a model is tried.

A Jacobian costs less than twice a response, and nearly every trial is accepted. So a trial is
linearised at once, and no sounding is modelled again until its model changes.
"""

import numpy as np

from aemcore.inversion.misfit import CHUNK, Misfit
from aemcore.tables import Floats
from aemcore.threads import in_chunks


class DataTerms:
    """Each sounding's response, block and right-hand side at the model that it last had."""

    def __init__(self, misfit: Misfit, count: int, size: int) -> None:
        self.misfit = misfit
        self.blocks = np.empty((count, size, size))  # most of an inversion's memory
        self.descent = np.empty((count, size))
        self.predicted = np.empty((count, misfit.gates))
        self._model = np.full((count, size), np.nan)

    def move_to(self, model: Floats) -> None:
        moved = np.flatnonzero((model != self._model).any(axis=1))

        def linearise(chunk: slice) -> None:
            rows = moved[chunk]
            jacobian, errors = self.misfit.linearise(model, rows, self.predicted)
            # With a copy NumPy calls gemm, which for such small matrices is faster than syrk.
            self.blocks[rows] = jacobian @ jacobian.transpose(0, 2, 1).copy()
            self.descent[rows] = (jacobian @ errors[:, :, None])[:, :, 0]
            self._model[rows] = model[rows]

        in_chunks(linearise, len(moved), CHUNK)
