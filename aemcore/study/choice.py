"""What the scores of a grid of settings say: the one to take, the L-curve's corner, and bias."""

from collections.abc import Sequence

import numpy as np

from aemcore.study.scores import GateFit, Score
from aemcore.tables import Flags

# Held-out misfits within this share of the lowest count as equal: the data do not tell them apart.
EQUAL_WITHIN = 0.01
NOTABLE_BIAS = 0.5  # standard deviations of one value
CHANCE_BIAS = 4.0  # standard errors of the mean


def recommend(scores: Sequence[Score]) -> Score:
    """The tightest of the settings that predict the held-out gates as well as any."""
    misfits = np.array([score.held_out_gate_misfit for score in scores])
    worse = misfits > (1 + EQUAL_WITHIN) * misfits.min()
    equal = (score for score, out in zip(scores, worse, strict=True) if not out)
    # Not the least rough: real differences between lines drown those between layers in that.
    return min(equal, key=lambda score: np.log(score.vertical) * np.log(score.lateral))


def l_curve(scores: Sequence[Score]) -> list[Score]:
    """The settings that no other beats in both misfit and roughness, from smooth to rough."""
    front: list[Score] = []
    for score in sorted(scores, key=lambda score: (score.roughness, score.misfit)):
        if not front or score.misfit < front[-1].misfit:
            front.append(score)
    return front


def corner(scores: Sequence[Score]) -> Score | None:
    """The point of the log-log L-curve that lies furthest below its chord, if any does."""
    front = l_curve(scores)
    if len(front) < 3:
        return None
    points = np.log([(score.roughness, score.misfit) for score in front])
    along, down = ((points - points[0]) / (points[-1] - points[0])).T
    sag = down - along
    return front[int(sag.argmax())] if sag.max() > 0 else None


def biased_gates(fit: GateFit) -> Flags:
    """The gates whose mean error is both too large to ignore and too large for chance."""
    size = np.abs(fit.bias)
    return (size > NOTABLE_BIAS) & (size * np.sqrt(fit.count) > CHANCE_BIAS)
