"""Hamiltonian Monte Carlo for several soundings at once, each with its own random numbers.

The metric is the mean Gauss-Newton Hessian of the warm-up. It and the step sizes are then fixed,
and every move has its Metropolis test, so what follows the warm-up leaves the posterior invariant.
"""

from collections.abc import Callable, Sequence

import numpy as np

from aemcore.posterior.likelihood import Likelihood
from aemcore.tables import Floats, Integers

LEAPS = 24  # in a trajectory
SUBSTEPS = 2  # of the prior in each leap: it is the stiffer part, and costs little
DESCENT, DESCENT_LEAPS = 36, 5  # short trajectories that bring a start to the posterior
REDRAWS = (False, False, False, True)  # after each trajectory: whether of the top layers
ACCEPTANCE = 0.7
FIRST_STEP, LONGEST_STEP = 0.1, 0.5
JITTER = (0.4, 1.4)  # of the step, so that a chain also moves where the metric fits badly
HOPELESS = 20.0  # in log likelihood below a sounding's best chain


class Chains:
    """``start`` is (soundings, chains, layers + 1). Within, each chain is a row."""

    def __init__(
        self, likelihood: Likelihood, start: Floats, streams: Sequence[np.random.Generator]
    ) -> None:
        self._shape, self._streams = start.shape, streams
        soundings, self._chains, size = start.shape
        self._likelihood = likelihood.take(np.repeat(np.arange(soundings), self._chains))
        self._prior = likelihood.prior
        self._state = start.reshape(-1, size).copy()
        self._misfit = self._likelihood.energy(self._state)
        self._step = np.full(len(self._state), FIRST_STEP)
        self._precision = np.eye(size)
        self._precision[:-1, :-1] = self._prior.precision
        self._whiten: Floats  # the inverse of each metric's Cholesky factor

    def keep(self, soundings: Integers) -> None:
        """Carry on with only these, after the warm-up."""
        rows = (self._chains * soundings[:, None] + np.arange(self._chains)).ravel()
        self._shape = (len(soundings), *self._shape[1:])
        self._streams = [self._streams[index] for index in soundings]
        self._likelihood, self._whiten = self._likelihood.take(rows), self._whiten[rows]
        self._state, self._misfit = self._state[rows], self._misfit[rows]
        self._step = self._step[rows]

    def descend(self) -> None:
        """Follow the local metric downhill. A chain that ends in a false valley joins the best."""
        for _ in range(DESCENT):
            self._set_metric(self._likelihood.curvature(self._state))
            self._step *= np.exp(0.7 * (self._travel(DESCENT_LEAPS) - ACCEPTANCE))
            self._step = np.minimum(self._step, LONGEST_STEP)
            self._redraw(upward=False)
        rows = np.arange(len(self._state))
        best = self._misfit.reshape(-1, self._chains).argmin(axis=1) + rows[:: self._chains]
        best = np.repeat(best, self._chains)
        rows = np.where(self._misfit > self._misfit[best] + HOPELESS, best, rows)
        self._state, self._misfit = self._state[rows], self._misfit[rows]
        self._step = self._step[rows]

    def warm_up(self, trajectories: int) -> None:
        """Find a metric for each sounding, and a step for each chain."""
        total = np.zeros((self._shape[0], *self._precision.shape))
        for done in range(trajectories):
            curvature = self._likelihood.curvature(self._state)
            total += curvature.reshape(-1, self._chains, *total.shape[1:]).mean(axis=1)
            self._set_metric(total / (done + 1), self._chains)
            rate = 0.8 - 0.6 * done / trajectories
            self._step *= np.exp(rate * (self._advance() - ACCEPTANCE))
            self._step = np.minimum(self._step, LONGEST_STEP)

    def sample(self, draws: int, thinning: int) -> Floats:
        """(soundings, chains, draws, layers + 2): ln of resistivities, altitude, noise factor."""
        likelihood, samples = self._likelihood, []
        freedom = likelihood.freedom[:: self._chains]
        for _ in range(draws):
            for _ in range(thinning):
                self._advance()
            own = zip(self._streams, freedom, strict=True)
            chi_square = np.concatenate([stream.chisquare(n, self._chains) for stream, n in own])
            noise = likelihood.noise_factor(self._misfit, chi_square)
            earth = self._prior.log_resistivity(self._state[:, :-1])
            others = np.log([likelihood.altitude(self._state), noise])
            samples.append(np.column_stack([earth, *others]))
        return np.stack(samples, axis=1).reshape(*self._shape[:2], draws, -1)

    def _advance(self) -> Floats:
        chance = self._travel(LEAPS)
        for upward in REDRAWS:
            self._redraw(upward)
        return chance

    def _set_metric(self, curvature: Floats, repeats: int = 1) -> None:
        root = np.linalg.inv(np.linalg.cholesky(curvature + self._precision))
        self._whiten = np.repeat(root, repeats, axis=0)

    def _travel(self, leaps: int) -> Floats:
        """One trajectory. Returns the chance that each chain had of accepting its end."""
        momentum = self._random(np.random.Generator.standard_normal, self._shape[2])
        jitter, dice = self._random(np.random.Generator.random, 2).T
        step = (self._step * (JITTER[0] + jitter * np.ptp(JITTER)))[:, None]
        state, short = self._state, step / SUBSTEPS
        (misfit, push), (energy, pull) = self._data_force(state), self._prior_force(state)
        before = misfit + energy + np.sum(momentum**2, axis=1) / 2
        for _ in range(leaps):
            momentum += step / 2 * push
            for _ in range(SUBSTEPS):
                momentum += short / 2 * pull
                state = state + short * (momentum[:, None] @ self._whiten)[:, 0]
                energy, pull = self._prior_force(state)
                momentum += short / 2 * pull
            misfit, push = self._data_force(state)
            momentum += step / 2 * push
        gain = before - misfit - energy - np.sum(momentum**2, axis=1) / 2
        return self._decide(state, misfit, gain, dice)

    def _data_force(self, state: Floats) -> tuple[Floats, Floats]:
        """The energy, and the whitened force."""
        misfit, gradient = self._likelihood.with_gradient(state)
        return misfit, -(self._whiten @ gradient[:, :, None])[:, :, 0]

    def _prior_force(self, state: Floats) -> tuple[Floats, Floats]:
        energy, gradient = self._prior.energy(state[:, :-1])
        gradient = np.column_stack([gradient, state[:, -1]])
        return energy + state[:, -1] ** 2 / 2, -(self._whiten @ gradient[:, :, None])[:, :, 0]

    def _redraw(self, upward: bool) -> None:
        """Propose the deep or the shallow layers from the prior: the data may not see them."""
        layers = self._prior.layers
        normal = self._random(np.random.Generator.standard_normal, layers)
        uniform = self._random(np.random.Generator.random, layers + 2)
        kept = (layers * uniform[:, -1] ** (0.2 if upward else 0.4)).astype(np.int64)
        state = self._state.copy()
        state[:, :-1] = self._prior.redraw(state[:, :-1], kept, normal, uniform[:, :-2], upward)
        misfit = self._likelihood.energy(state)
        self._decide(state, misfit, self._misfit - misfit, uniform[:, -2])

    def _decide(self, state: Floats, misfit: Floats, gain: Floats, dice: Floats) -> Floats:
        chance = np.nan_to_num(np.exp(np.minimum(gain, 0)))
        accepted = dice < chance
        self._state = np.where(accepted[:, None], state, self._state)
        self._misfit = np.where(accepted, misfit, self._misfit)
        return chance

    def _random(self, draw: Callable[..., Floats], size: int) -> Floats:
        return np.concatenate([draw(stream, (self._chains, size)) for stream in self._streams])
