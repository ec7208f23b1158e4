"""What is believed of the ground before the data: mostly gradual change, and a few boundaries.

Each layer has a score that is standard normal, and whose probability is its place within the range
of ln resistivity. The scores are a Markov chain in depth, which reads the same upwards.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from aemcore.tables import Floats, Integers

# Change is reckoned per unit of ln(depth + SHALLOW), so the prior hardly depends on the layering.
SHALLOW = 10.0  # m
QUIET, GRADUAL = 0.1, 0.38  # standard deviations of the score's drift over one such unit
GRADUAL_SHARE = 0.25
SHARP_RATE = 0.6  # boundaries in one unit
SHARP_CORRELATION = 0.4  # of the scores on a boundary's two sides
TYPICAL = 0.5  # the drift of the one Gaussian that stands for all three in the sampler's metric
EDGE = 0.01  # of the range: a start is kept this far inside it


class Prior:
    """``limits`` are in ohm m. ``variability`` scales the drift and the number of boundaries."""

    def __init__(
        self, thickness: Floats, limits: tuple[float, float], variability: float = 1.0
    ) -> None:
        self.thickness, self.layers = thickness, len(thickness) + 1
        self._low, self._span = np.log(limits[0]), np.log(limits[1] / limits[0])
        sizes = np.append(thickness, thickness[-1])
        apart = variability * np.diff(np.log(np.cumsum(sizes) - sizes / 2 + SHALLOW))
        quiet, gradual, typical = (np.exp(-(d**2) * apart / 2) for d in (QUIET, GRADUAL, TYPICAL))
        unbroken = np.exp(-SHARP_RATE * apart)
        # All are (kinds of change, boundaries).
        self._share = np.array(
            [unbroken * (1 - GRADUAL_SHARE), unbroken * GRADUAL_SHARE, 1 - unbroken]
        )
        self._correlation = np.array([quiet, gradual, np.full_like(apart, SHARP_CORRELATION)])
        self._variance = 1 - self._correlation**2
        self._log_peak = np.log(self._share) - np.log(self._variance) / 2
        steps = np.eye(self.layers) - np.diag(typical, -1)
        self.precision = steps.T @ (steps / np.append(1, 1 - typical**2)[:, None])

    def log_resistivity(self, scores: Floats) -> Floats:
        return self._low + self._span * ndtr(scores)

    def slope(self, scores: Floats) -> Floats:
        """d ln resistivity / d score."""
        return self._span / np.sqrt(2 * np.pi) * np.exp(-(scores**2) / 2)

    def scores(self, log_resistivity: Floats) -> Floats:
        return ndtri(np.clip((log_resistivity - self._low) / self._span, EDGE, 1 - EDGE))

    def energy(self, scores: Floats) -> tuple[Floats, Floats]:
        """Minus the log density of scores (models, layers), and its gradient."""
        change = scores[:, None, 1:] - self._correlation * scores[:, None, :-1]
        pull = change / self._variance
        logs = self._log_peak - change * pull / 2
        top = logs.max(axis=1)
        density = np.exp(np.maximum(logs - top[:, None], -50))
        total = density.sum(axis=1)
        pull *= density
        gradient = np.column_stack([scores[:, 0], pull.sum(axis=1) / total])
        gradient[:, :-1] -= (pull * self._correlation).sum(axis=1) / total
        return scores[:, 0] ** 2 / 2 - np.sum(top + np.log(total), axis=1), gradient

    def redraw(
        self, scores: Floats, kept: Integers, normal: Floats, uniform: Floats, upward: bool = False
    ) -> Floats:
        """Draw all but the top ``kept`` layers anew, given those; or the bottom ones if upward.

        ``normal`` and ``uniform`` are random numbers of the shape of ``scores``.
        """
        order = slice(None, None, -1 if upward else 1)
        kind = (uniform[:, None, 1:] > np.cumsum(self._share, axis=0)[:-1]).sum(axis=1)
        correlation = self._correlation[kind, np.arange(self.layers - 1)][:, order]
        correlation = np.pad(correlation, ((0, 0), (1, 0)))
        is_new = np.arange(self.layers) >= kept[:, None]
        drawn = np.where(is_new, np.sqrt(1 - correlation**2) * normal, scores[:, order])
        correlation *= is_new
        for layer in range(1, self.layers):
            drawn[:, layer] += correlation[:, layer] * drawn[:, layer - 1]
        return drawn[:, order]

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """The scores of ``count`` earths."""
        normal, uniform = (f(size=(count, self.layers)) for f in (random.normal, random.uniform))
        return self.redraw(normal, np.zeros(count, dtype=np.int64), normal, uniform)
