"""Posteriors of earths that were drawn from the prior, shared by the tests and the benchmark."""

import numpy as np

from aemcore import forward
from aemcore.config.uncertainty import Sampling
from aemcore.inversion.posterior.chains import NOISE_FREEDOM
from aemcore.inversion.posterior.prior import Prior
from aemcore.inversion.posterior.sampling import sample_posterior
from tests.support.surveys import soundings_of

ALTITUDE, ALTITUDE_STD = 45.0, 2.0
SETTINGS = Sampling(resistivity_range=(3, 1000))


def draws_of(prior, random, count):
    altitude = random.normal(ALTITUDE, ALTITUDE_STD, count)
    return prior.draw(random.random((count, 2, prior.room)), altitude)


def from_the_prior(system, thickness, count, seed):
    """Soundings, and the truth as the sampler gives it. The STDs know nothing of the earths."""
    random = np.random.default_rng(seed)
    earths = draws_of(Prior.of(thickness, SETTINGS.resistivity_range), random, count)
    edges = np.cumsum([0, *thickness, thickness[-1]])
    layers = -earths.at(edges[:-1] + random.random((count, 1)) * np.diff(edges))
    noise = np.sqrt(NOISE_FREEDOM / random.chisquare(NOISE_FREEDOM, count))
    usual = forward(system, [[50.0]], [], [ALTITUDE])
    std = np.repeat(0.1 * np.abs(usual), count, axis=0)
    each = zip(earths.count, earths.log_conductivity, earths.top, earths.altitude, strict=True)
    data = np.concatenate(
        [forward(system, [np.exp(-v[:n])], np.diff(top[:n]), [h]) for n, v, top, h in each]
    )
    data += noise[:, None] * std * random.normal(size=std.shape)
    cull = np.tile(system.in_ramp, (count, 1)).astype(np.uint8)
    places = np.ones(count), 37.0 * np.arange(count), np.zeros(count)
    soundings = soundings_of(*places, np.full(count, ALTITUDE), data, std, cull)
    return soundings, np.column_stack([layers, np.log(earths.altitude), np.log(noise)])


def samples_of(system, soundings, thickness, draws):
    start = [np.full((len(soundings), len(thickness) + 1), 50.0)]
    given = soundings.fid.astype(int), thickness, start, ALTITUDE_STD, SETTINGS, draws
    return sample_posterior(system, soundings, *given).samples


def ranks(samples, truth):
    """The share of the samples that lie below the truth (soundings, parameters)."""
    return (samples < truth[:, None, None]).mean(axis=(1, 2))
