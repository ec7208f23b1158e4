"""Polarisable earths in empymod, and seeded synthetic surveys over polarisable clay."""

from dataclasses import dataclass, replace

import empymod
import numpy as np
from scipy.constants import mu_0

from aemcore import forward
from aemcore.config.inversion import Common, Polarisation, Smooth
from aemcore.core.system import Channel, Gate, System, Waveform
from aemcore.inversion.classing import class_lines, first_fit
from aemcore.inversion.invert import invert
from aemcore.inversion.qc_rounds import Lci
from aemcore.inversion.task import Task
from aemcore.physics.polarised import Dispersion
from aemcore.processing.reasons import Reason
from tests.support.surveys import flight_grid, noisy, soundings_of

SCORED, FLOOR = (10.0, 70.0), 110.0  # m under the clay
RAMP, TIMES = 2e-7, np.geomspace(1e-5, 5e-3, 28)  # s


def errors_against_empymod(system, resistivity, thickness, altitude, m, tau, c, per_decade=-1):
    """Each gate's error in STDs of 3 %, and empymod's values, for a step in the system's loop.

    There is no noise floor. A gate counts as at least a fifth of its smaller neighbour, since 3 %
    of a value at a zero crossing is nothing. Near c = 1, empymod's own error falls with more
    frequencies ``per_decade``.
    """
    gates = tuple(Gate(n, t, t * 0.999, t * 1.001) for n, t in enumerate(TIMES.tolist(), 1))
    waveform = Waveform((-4e3, -2e3, 0.0, RAMP), (0.0, 1.0, 1.0, 0.0), spacing=1e5)
    moments = (Channel(moment="HM", number=1, gates=gates, waveform=waveform),)
    plain = System(description="step", loop=system.loop, receiver=system.receiver, channels=moments)

    def pelton(own, given):
        power = (2j * np.pi * given["freq"][:, None] * tau) ** c
        return [1 / (own["res"] * (1 - np.append(0, m) * (1 - 1 / (1 + power))))] * 2

    start, end = np.array(plain.loop), np.roll(plain.loop, -1, axis=0)
    area = np.sum(start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]) / 2
    x, y, z = plain.receiver
    field = empymod.bipole(
        src=[start[:, 0], end[:, 0], start[:, 1], end[:, 1], -altitude, -altitude],
        rec=[x, y, z - altitude, 0, 90],
        depth=np.cumsum([0, *thickness]),
        res={"res": np.array([2e14, *resistivity]), "func_eta": pelton},
        freqtime=TIMES - RAMP / 2,
        signal=0,
        xdirect=None,
        mrec=True,
        srcpts=3,
        strength=1,
        htarg={"dlf": "key_201_2009", "pts_per_dec": -1},
        ftarg={"dlf": "key_601_2009", "pts_per_dec": per_decade},
        verb=0,
    )
    expected = mu_0 * field.sum(axis=1) / area
    given = {"chargeability": [m], "time_constant": tau, "exponent": c}
    found = forward(plain, [resistivity], thickness, [altitude], **given)[0]
    size = np.pad(np.abs(expected), 1)
    size = np.maximum(size[1:-1], 0.2 * np.minimum(size[:-2], size[2:]))
    return np.abs(found - expected) / (0.03 * size), expected


@dataclass(frozen=True)
class Clay:
    """A cover, a clay that polarises, and the ground beneath. Rows are soundings."""

    resistivity: np.ndarray  # (4,) in ohm m; the last lies FLOOR under the clay
    cover: float  # m
    thickness: np.ndarray  # m, of the clay
    chargeability: np.ndarray
    time_constant: float
    exponent: float

    def respond(self, system, altitude):
        rows = zip(self.thickness, self.chargeability, altitude, strict=True)
        pelton = {"time_constant": self.time_constant, "exponent": self.exponent}
        return np.vstack(
            [
                forward(
                    system,
                    [self.resistivity],
                    [self.cover, thick, FLOOR],
                    [height],
                    chargeability=[[0, m, 0, 0]],
                    **pelton,
                )
                for thick, m, height in rows
            ]
        )

    def errors_beneath(self, resistivity, thickness, rows=slice(None)):
        """The factor by which each model's geometric mean is wrong, over the SCORED depths."""
        depths = (self.cover + self.thickness[rows])[:, None] + np.linspace(*SCORED, 30)
        layers = np.searchsorted(np.cumsum(thickness), depths)
        mean = np.log(np.take_along_axis(resistivity, layers, axis=1)).mean(axis=1)
        return np.exp(np.abs(mean - np.log(self.resistivity[2])))


def random_clay(random, easting, share, floor):
    """``share`` scales the chargeability, at each sounding if it is an array.

    ``floor`` is the ohm m of the half-space, or None for that of the ground above it.
    """

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high)))

    units = [between(50, 200), between(15, 50), between(100, 400)]
    return Clay(
        resistivity=np.array([*units, floor or units[-1]]),
        cover=between(1, 6),
        thickness=between(10, 25) * (1 + 0.2 * np.sin(easting / 400 + random.uniform(0, 6))),
        chargeability=random.uniform(0.3, 0.7) * share * np.ones(len(easting)),
        time_constant=between(3e-4, 1e-2),
        exponent=random.uniform(0.4, 0.8),
    )


def over_clay(system, seed, grid=(2, 16), share=lambda easting: 1.0, floor=None):
    """Noisy soundings with nothing culled, and the truth."""
    random = np.random.default_rng(seed)
    line, easting, northing = flight_grid(*grid)
    clay = random_clay(random, easting, share(easting), floor)
    altitude = random.uniform(33, 50) + 4 * np.sin(easting / 300 + line)
    data, std = noisy(system, clay.respond(system, altitude), random)
    return soundings_of(line, easting, northing, altitude, data, std), clay


def classed(system, soundings, thickness, **settings):
    lci = Lci(system, thickness, Common(), Smooth())
    return class_lines(soundings, lci, Polarisation(invert=True, **settings))


def with_polarisation(system, soundings, thickness):
    """The stages in turn: the plain outcome, and the task and the smooth outcome with IP."""
    task = Task(system, classed(system, soundings, thickness), thickness, Common())
    plain = invert(task, Smooth())
    task = replace(task, polarised=True, around=(plain.solution, Smooth().lateral))
    return plain, task, invert(task, Smooth())


def chargeability_of(values):
    return Dispersion.of_phase(values["phase"], values["centre"], values["exponent"]).chargeability


def largest_if_forced(system, soundings, thickness):
    """The median model's largest chargeability, if all are inverted for it, classed or not."""
    forced = replace(soundings, cull=np.full_like(soundings.cull, Reason.IP_STEEP))
    problem = Task(system, forced, thickness, Common(), polarised=True).pose()
    plain = Lci(system, thickness, Common(), Smooth())(soundings).resistivity
    values = problem.parameters.values(first_fit(problem, Smooth(), plain, 1.2))
    return np.median(chargeability_of(values).max(axis=1))
