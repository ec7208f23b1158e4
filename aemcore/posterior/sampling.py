"""Samples the posterior of soundings that have been inverted, each by itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aemcore.config.uncertainty import Sampling
from aemcore.forward_model.response import altitude_range
from aemcore.inversion.atlas import atlas_models, nearest_earths
from aemcore.inversion.instruments import Instruments
from aemcore.posterior.chains import Chains
from aemcore.posterior.convergence import CONVERGED, r_hat
from aemcore.posterior.likelihood import Likelihood
from aemcore.posterior.prior import Prior
from aemcore.system import System
from aemcore.tables import Flags, Floats, Integers, Soundings, Table
from aemcore.threads import in_chunks

CHAINS = 4
WARM_UP, DRAWS = 16, 56  # trajectories of each chain
LONGER = 2  # times as long, for a sounding that has not converged
CHUNK = 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Draws(Table):
    """Samples of each sounding's posterior."""

    samples: NDArray[np.float32]  # as ``Chains.sample`` gives them
    ran_longer: Flags


def sample_posterior(
    system: System,
    soundings: Soundings,
    identity: Integers,
    thickness: Floats,
    models: Sequence[Floats],
    altitude_std: float,
    settings: Sampling,
    draws: int = DRAWS,
) -> Draws:
    """Chains start from ``models`` (soundings, layers) in ohm m, the look-up and the prior.

    A sounding's samples depend on its ``identity`` and the seed, not on the other soundings.
    """
    prior = Prior(thickness, settings.resistivity_range, settings.variability)
    used = soundings.used
    likelihood = Likelihood(
        instruments=Instruments(system, soundings),
        prior=prior,
        altitude_std=altitude_std,
        altitude_range=altitude_range(system),
        rows=np.arange(len(soundings)),
        measured_altitude=soundings.altitude,
        data=np.where(used, soundings.data, 0.0),
        weight=np.divide(1, soundings.std, out=np.zeros(used.shape), where=used),
    )
    streams = [np.random.default_rng([settings.seed, number]) for number in identity.tolist()]
    known = [*np.log(models), _looked_up(system, soundings, likelihood)][: CHAINS - 1]
    start = np.zeros((len(soundings), CHAINS, prior.layers + 1))
    start[:, : len(known), :-1] = prior.scores(np.stack(known, axis=1))
    start[:, len(known) :, :-1] = [prior.draw(stream, CHAINS - len(known)) for stream in streams]
    samples = np.empty((len(soundings), CHAINS, draws, prior.layers + 2), dtype=np.float32)
    ran_longer = np.zeros(len(soundings), dtype=bool)

    def run(chunk: slice) -> None:
        chains = Chains(likelihood.take(likelihood.rows[chunk]), start[chunk], streams[chunk])
        chains.descend()
        chains.warm_up(WARM_UP * settings.effort)
        samples[chunk] = chains.sample(draws, settings.effort)
        ran_longer[chunk] = r_hat(samples[chunk]).max(axis=1) > CONVERGED
        if len(again := np.flatnonzero(ran_longer[chunk])):
            chains.keep(again)
            rows, further = (
                chunk.start + again,
                chains.sample(draws * (LONGER - 1), settings.effort),
            )
            samples[rows] = np.concatenate([samples[rows], further], axis=2)[:, :, ::LONGER]

    in_chunks(run, len(soundings), CHUNK)
    return Draws(samples=samples, ran_longer=ran_longer)


def _looked_up(system: System, soundings: Soundings, likelihood: Likelihood) -> Floats:
    """ln resistivity: the mean of the precomputed earths that resemble each sounding."""
    instruments, atlas = likelihood.instruments, atlas_models(likelihood.prior.thickness)
    models = np.empty((len(soundings), atlas.shape[1]))
    altitude = soundings.altitude.clip(*likelihood.altitude_range)
    off_time = soundings.used & ~system.in_ramp
    # One at a time: the rounding of a matrix product depends on its size, and could break a tie.
    for row, period in enumerate(instruments.period):
        own = altitude[[row]], soundings.data[[row]], soundings.std[[row]], off_time[[row]]
        models[row] = atlas[nearest_earths(instruments.modellers[period], *own)[0, 1:]].mean(axis=0)
    return models
