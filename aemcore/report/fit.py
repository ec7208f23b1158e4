"""How the delivered models fit: the counts of the report, and its sentences on them."""

import numpy as np

from aemcore.deliverables.xyz_ascii import MODEL_DECIMALS
from aemcore.report.run import Run
from aemcore.tables import Models

MOVED = 3  # standard deviations of the measured altitude


def over(models: Models, limit: float) -> int:
    """How many residuals exceed a limit between 1 and 10, to the digits that are delivered."""
    return int(np.sum(np.round(models.residual, MODEL_DECIMALS) > limit))


def moved(models: Models, altitude_std: float) -> int:
    """How many altitudes the inversion moved by more than MOVED standard deviations."""
    return int(np.sum(np.abs(models.altitude - models.input_altitude) > MOVED * altitude_std))


def share_of(count: int, models: Models) -> str:
    return f"{count:,} ({100 * count / len(models):.1f} %)" if count else "none"


def fit_in_words(run: Run) -> str:
    if not np.isfinite(run.main.models.residual).any():
        return "The models came without data residuals, so their fit is not known."
    target = run.applied.target
    sentences = [
        f"For the {one.kind} models the median data residual is "
        f"{np.nanmedian(one.models.residual):.2f}, and "
        f"{share_of(over(one.models, target), one.models)} are over {target:g}."
        for one in run.model_sets
    ]
    return " ".join(["A data residual of 1 or less is a fit within the uncertainty.", *sentences])


def altitude_in_words(run: Run) -> str:
    """Empty for imported models, whose prior is not known."""
    if run.applied.inversion is None:
        return ""
    std, models = run.applied.inversion.altitude_std, run.main.models
    change = np.median(models.altitude - models.input_altitude)
    return (
        f"The {run.main.kind} inversion moved {share_of(moved(models, std), models)} of the "
        f"altitudes by more than {MOVED * std:g} m, which is {MOVED} times their stated standard "
        f"deviation. The median change is {change:+z.1f} m."
    )


def depth_in_words(run: Run) -> str:
    depths = run.main.models.doi_standard
    if not np.isfinite(depths).any():
        return "The models came without a depth of investigation, so no depth is blanked."
    low, median, high = np.nanpercentile(depths, [5, 50, 95])
    text = (
        f"The median standard depth of investigation of the {run.main.kind} models is "
        f"{median:,.0f} m, and nine in ten lie between {low:,.0f} and {high:,.0f} m."
    )
    if high > (last := run.main.tops[-1]):
        text += f" Below {last:,.0f} m the models are one layer, and show no structure."
    return text
