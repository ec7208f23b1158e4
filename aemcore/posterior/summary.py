"""What a client asks of the samples: quantiles, probabilities and the depths of horizons."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aemcore.config.horizons import Horizon
from aemcore.config.uncertainty import Uncertainty
from aemcore.geology.horizons import pick_in_layers
from aemcore.posterior.convergence import CONVERGED, r_hat
from aemcore.posterior.sampling import Draws
from aemcore.tables import Flags, Floats, Table

QUANTILES = np.array([0.05, 0.1, 0.5, 0.9, 0.95])


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior(Table):
    """Each sounding's. The quantiles are on the last axis."""

    resistivity_quantile: Floats  # (soundings, layers, quantiles), ohm m
    altitude_quantile: Floats  # m
    noise_quantile: Floats  # the factor on the data's STDs
    probability_below: Floats  # (soundings, layers, limits)
    probability_above: Floats
    horizon_probability: Floats  # (soundings, horizons): that it lies above the DOI
    horizon_depth_quantile: Floats  # m, if it does
    prior_depth: Floats  # m; NaN if the data see the half-space
    r_hat: Floats
    layer_converged: Flags  # (soundings, layers)
    converged: Flags  # in every layer, the altitude and the noise
    ran_longer: Flags


def summarise(
    draws: Draws, tops: Floats, doi: Floats, horizons: Sequence[Horizon], settings: Uncertainty
) -> Posterior:
    samples = draws.samples.astype(float)
    disagreement, values = r_hat(samples), np.exp(samples)
    agreed, resistivity = disagreement <= CONVERGED, values[..., :-2]
    quantiles, converged = quantiles_of(values, agreed), disagreement.max(axis=1) <= CONVERGED
    depths = np.empty((*samples.shape[:3], len(horizons)))
    each = resistivity.reshape(-1, len(tops)), tops, np.repeat(doi, np.prod(samples.shape[1:3]))
    for index, horizon in enumerate(horizons):
        depths[..., index] = pick_in_layers(*each, horizon).depth.reshape(samples.shape[:3])
    return Posterior(
        resistivity_quantile=quantiles[:, :-2],
        altitude_quantile=quantiles[:, -2],
        noise_quantile=quantiles[:, -1],
        probability_below=np.mean(resistivity[..., None] < settings.below, axis=(1, 2)),
        probability_above=np.mean(resistivity[..., None] > settings.above, axis=(1, 2)),
        horizon_probability=np.isfinite(depths).mean(axis=(1, 2)),
        horizon_depth_quantile=quantiles_of(depths, converged[:, None]),
        prior_depth=np.where(draws.prior_depth < tops[-1], draws.prior_depth, np.nan),
        r_hat=disagreement.max(axis=1),
        layer_converged=agreed[:, :-2],
        converged=converged,
        ran_longer=draws.ran_longer,
    )


def quantiles_of(values: Floats, agreed: Flags) -> Floats:
    """Of (soundings, chains, draws, quantities), without the NaNs.

    Chains that disagree do not show which of them is right, so the band then holds each one's own.
    """
    if not values.size:
        return np.empty((len(values), values.shape[-1], len(QUANTILES)))
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of all NaN
        pooled, own = (
            np.moveaxis(quantile(values, QUANTILES, axis=axis), 0, -1) for axis in ((1, 2), 2)
        )
    lowest, highest = np.fmin.reduce(own, axis=1), np.fmax.reduce(own, axis=1)
    widened = np.select(
        [QUANTILES < 0.5, QUANTILES > 0.5],
        [np.minimum(lowest, pooled), np.maximum(highest, pooled)],
        pooled,
    )
    return np.where(agreed[..., None], pooled, widened)
