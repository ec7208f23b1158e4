from dataclasses import replace

import numpy as np
import pytest

from aemcore import forward
from aemcore.config.processing import Processing
from aemcore.core.tables import Records
from aemcore.processing.line import Procedure, process_line
from aemcore.simulation.flight import background


@pytest.fixture(scope="session")
def decay(system):
    """The response of 30 m of 100 ohm m on 15 ohm m, from 40 m."""
    return forward(system, np.array([[100.0, 15.0]]), np.array([30.0]), np.array([40.0]))[0]


@pytest.fixture(scope="session")
def flat_line(system, decay):
    """Makes a line due east at 25 m/s over that earth. Its fiducials are its seconds."""

    def make(count=600, step=0.2, noise=1.0, line=7, **columns):
        seconds = step * np.arange(count)
        std = noise * np.hypot(background(system), 0.01 * decay)
        records = Records(
            line=np.full(count, line),
            fid=seconds,
            time=1.6e9 + seconds,
            easting=1_900_000 + 25 * seconds,
            northing=np.full(count, 5_570_000.0),
            elevation=np.full(count, 200.0),
            altitude=np.full(count, 40.0),
            data=decay + std * np.random.default_rng(line).standard_normal((count, len(decay))),
        )
        return replace(records, **columns)

    return make


@pytest.fixture(scope="session")
def process(system):
    """Processes a line, with settings given as they are in the `processing` section."""

    def run(records, edits=(), **settings):
        return process_line(
            records, Procedure(system=system, settings=Processing(**settings)), edits
        )

    return run
