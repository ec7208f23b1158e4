"""The sampler gives the stated posterior, whatever company a sounding keeps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2, chisquare, kstest, norm

from aemcore.posterior import chains, sampling
from aemcore.posterior.likelihood import NOISE_FREEDOM
from aemcore.posterior.prior import Prior
from tests.support.posteriors import (
    ALTITUDE,
    ALTITUDE_STD,
    SETTINGS,
    from_the_prior,
    ranks,
    samples_of,
)

THICKNESS = np.array([8.0, 15.0, 30.0])


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    monkeypatch.setattr(chains, "LEAPS", 10)
    monkeypatch.setattr(chains, "DESCENT", 16)
    monkeypatch.setattr(sampling, "WARM_UP", 6)
    monkeypatch.setattr(sampling, "CHUNK", 128)
    monkeypatch.setattr(sampling, "CONVERGED", np.inf)


def test_the_ranks_of_the_truth_are_uniform(system):
    soundings, truth = from_the_prior(system, THICKNESS, 80, seed=1)
    samples = samples_of(system, soundings, THICKNESS, draws=16)
    # Ranks are uniform among independent draws only: two of each chain, far apart.
    found = np.rint(8 * ranks(samples[:, :, 5::10], truth)).astype(int)
    assert min(chisquare(np.bincount(column, minlength=9)).pvalue for column in found.T) > 0.002
    assert np.isin(found, (0, 8)).mean() == pytest.approx(2 / 9, abs=0.06)
    # The prior itself would give uniform ranks too.
    assert np.median(samples[..., :4].std(axis=(1, 2))) < 0.25 * truth[:, :4].std()


@pytest.mark.parametrize("redraws", [chains.REDRAWS, ()], ids=["all moves", "trajectories alone"])
def test_with_no_data_the_prior_returns(system, monkeypatch, redraws):
    monkeypatch.setattr(chains, "REDRAWS", redraws)
    soundings, _ = from_the_prior(system, THICKNESS, 50, seed=2)
    blind = replace(soundings, cull=np.ones_like(soundings.cull))
    last = samples_of(system, blind, THICKNESS, draws=10)[:, :, -1].reshape(-1, 6)
    prior = Prior(THICKNESS, SETTINGS.resistivity_range)
    steps = np.diff(prior.log_resistivity(prior.draw(np.random.default_rng(0), 20_000)))
    shares = [
        *((last[:, :4] - np.log(3)) / np.log(1000 / 3)).T,
        norm.cdf(np.exp(last[:, 4]), ALTITUDE, ALTITUDE_STD),
        chi2.cdf(NOISE_FREEDOM * np.exp(-2 * last[:, 5]), NOISE_FREEDOM),
    ]
    assert min(kstest(share, "uniform").pvalue for share in shares) > 0.002
    assert kstest(np.abs(np.diff(last[:, :4])).ravel(), np.abs(steps).ravel()).pvalue > 0.002


def test_the_priors_gradient_is_that_of_its_energy():
    prior = Prior(THICKNESS, (1, 100))
    scores = prior.draw(np.random.default_rng(0), 1)
    above, below = (prior.energy(scores + nudge * np.eye(4))[0] for nudge in (1e-6, -1e-6))
    np.testing.assert_allclose(prior.energy(scores)[1][0], (above - below) / 2e-6, atol=1e-5)


def test_chunks_and_shards_change_nothing(system, monkeypatch):
    monkeypatch.setattr(sampling, "CONVERGED", 1.5)
    soundings, _ = from_the_prior(system, THICKNESS, 4, seed=3)
    together = samples_of(system, soundings, THICKNESS, draws=6)
    monkeypatch.setattr(sampling, "CHUNK", 1)
    apart = samples_of(system, soundings.take(np.array([3, 1])), THICKNESS, draws=6)
    np.testing.assert_array_equal(apart, together[[3, 1]])
