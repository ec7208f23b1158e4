"""Markov chains for several soundings at once, each sounding with its own random numbers.

A cheap walk under linearised data alternates with one exact response that accepts or refuses it.
For that the noise is split at random in two parts. The walk may change the first, and the second
must take up the error of the linearisation. The chains are therefore exact however poor that is,
once the warm-up has fixed the linearisations.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from aemcore.posterior.likelihood import NOISE_FREEDOM, Likelihood, Linearised
from aemcore.posterior.prior import Earths, Prior, depth_of, level
from aemcore.posterior.walk import DICE, RANK, walk
from aemcore.tables import Floats, Integers

CHAINS = 4
WALKS = (150, 50, 15, 80)  # moves in each of a cycle: where the data are far from linear, few pass
EXACT_SHARE = 0.3  # of the noise's variance: the second part
LINEARISATIONS = 8  # that each chain leaves to its sounding
HOPELESS = 20.0  # in log likelihood below a sounding's best chain


class Chains:
    """``earths`` has the start of each chain, sounding by sounding."""

    def __init__(
        self,
        likelihood: Likelihood,
        prior: Prior,
        earths: Earths,
        streams: Sequence[np.random.Generator],
    ) -> None:
        self._sounding = np.repeat(np.arange(len(streams)), CHAINS)
        self._likelihood, self._prior = likelihood.take(self._sounding), prior
        self._streams, self._freedom = streams, likelihood.freedom
        self.earths, self._residual = earths, self._likelihood.residual(earths)
        self._linearised: Linearised

    def warm_up(self, cycles: int) -> None:
        """Each chain follows its own linearisation, and leaves the last ones to its sounding."""
        rows, kept = np.arange(len(self.earths)), []
        for cycle in range(cycles):
            if cycle == cycles // 2:
                self._join_the_best()
            self._linearised = self._likelihood.linearise(self.earths, self._prior.bottom)
            kept.append(self._linearised)
            for moves in WALKS:
                self._walk(moves, rows)
                self._redraw_the_depths()
        spread = np.linspace(cycles // 2, cycles - 1, LINEARISATIONS).astype(int)
        self._linearised = Linearised.concatenate([kept[index] for index in spread])

    def advance(self, cycles: int) -> None:
        for moves in WALKS * cycles:
            when, chain = np.divmod(self._uniform() * LINEARISATIONS * CHAINS, CHAINS)
            chosen = when * len(self.earths) + CHAINS * self._sounding + chain
            self._walk(moves, chosen.astype(np.int64))
            self._redraw_the_depths()

    def draw(self, edges: Floats) -> Floats:
        """ln of resistivity at a random depth in each layer, of altitude and of noise factor."""
        depths = edges[:-1] + self._uniform()[:, None] * np.diff(edges)
        altitude = self.earths.altitude.clip(*self._likelihood.altitude_range)
        others = np.log([altitude, np.sqrt(self._variance())])
        return np.column_stack([-self.earths.at(depths), *others])

    def accepts_the_prior(self, depth: Floats) -> Floats:
        """Each sounding's chance of accepting ground from the prior below its ``depth``."""
        gain = self._propose_the_prior(depth[self._sounding])[2]
        return np.exp(np.minimum(gain, 0)).reshape(-1, CHAINS).mean(axis=1)

    def _join_the_best(self) -> None:
        """Those that ended in a false valley do."""
        energy, rows = self._likelihood.energy(self._residual), np.arange(len(self.earths))
        best = (energy.reshape(-1, CHAINS).argmin(axis=1) + rows[::CHAINS])[self._sounding]
        rows = np.where(energy > energy[best] + HOPELESS, best, rows)
        self.earths, self._residual = self.earths.take(rows), self._residual[rows]

    def _walk(self, moves: int, chosen: Integers) -> None:
        likelihood, linearised, variance = self._likelihood, self._linearised, self._variance()
        basis, moved = linearised.basis[chosen], self.earths.take(np.arange(len(chosen)))
        spread = np.sqrt(EXACT_SHARE * (1 - EXACT_SHARE) * variance)[:, None]
        first = (1 - EXACT_SHARE) * (self._residual[:, None] @ basis)[:, 0]
        first += spread * self._random(np.random.Generator.standard_normal, RANK)
        before = _unseen_misfit(self._residual, basis, first)
        known = linearised.altitude[chosen], likelihood.measured_altitude, likelihood.altitude_std
        altitudes = np.column_stack(np.broadcast_arrays(moved.altitude, *known))
        earths = moved.count, moved.top, moved.log_conductivity, altitudes
        data = linearised.table, chosen, first, (1 - EXACT_SHARE) * variance
        walk(*earths, *data, self._uniform(moves, DICE), self._prior)
        moved = replace(moved, altitude=altitudes[:, 0])
        residual = likelihood.residual(moved)
        gain = (before - _unseen_misfit(residual, basis, first)) / (2 * variance)
        self._decide(moved, residual, gain)

    def _redraw_the_depths(self) -> None:
        """The data hardly see them, and are far from linear in them."""
        depth = depth_of(level(self._prior.bottom) * np.sqrt(self._uniform()))
        self._decide(*self._propose_the_prior(depth))

    def _propose_the_prior(self, depth: Floats) -> tuple[Earths, Floats, Floats]:
        redrawn = self._prior.redraw(self.earths, depth, self._uniform(2, self._prior.room))
        residual, energy = self._likelihood.residual(redrawn), self._likelihood.energy
        return redrawn, residual, energy(self._residual) - energy(residual)

    def _decide(self, proposed: Earths, residual: Floats, gain: Floats) -> None:
        accepted = np.log1p(-self._uniform()) < gain
        self._residual[accepted] = residual[accepted]
        for name, column in self.earths.columns().items():
            column[accepted] = getattr(proposed, name)[accepted]

    def _variance(self) -> Floats:
        """A draw of the noise factor's square."""
        own = zip(self._streams, self._freedom, strict=True)
        chi_square = np.concatenate([stream.chisquare(freedom, CHAINS) for stream, freedom in own])
        return (NOISE_FREEDOM + np.sum(self._residual**2, axis=1)) / chi_square

    def _uniform(self, *shape: int) -> Floats:
        return self._random(np.random.Generator.random, *shape)

    def _random(self, draw: Callable[..., Floats], *shape: int) -> Floats:
        numbers = np.empty((len(self._streams), CHAINS, *shape))
        for stream, own in zip(self._streams, numbers, strict=True):
            draw(stream, out=own)
        return numbers.reshape(-1, *shape)


def _unseen_misfit(residual: Floats, basis: Floats, first: Floats) -> Floats:
    """The weighted squares of all the noise but its ``first`` part."""
    seen = (residual[:, None] @ basis)[:, 0]
    second = (seen - first) ** 2 / EXACT_SHARE
    return np.sum(residual**2, axis=1) + np.sum(second - seen**2, axis=1)
