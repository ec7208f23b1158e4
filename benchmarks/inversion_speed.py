"""A whole inversion of 100 Darling soundings beside SimPEG's, on one core.

    python -m benchmarks.inversion_speed FIELD_DATA/darling [SOUNDINGS]

SimPEG inverts each sounding alone, by Gauss-Newton from the same start, with the same vertical
constraint and no trade-off search, and stops at our median misfit or when it stops improving.
"""

import contextlib
import io
import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from discretize import TensorMesh
from simpeg import data, data_misfit, inverse_problem, optimization, regularization
from simpeg.utils import get_logger

from aemcore import read_system
from aemcore.config.inversion import Common, Smooth
from aemcore.inversion.invert import invert
from aemcore.inversion.start import start_model
from aemcore.inversion.task import Task
from aemcore.readers.survey.loading import load_config
from benchmarks import simpeg_peer
from benchmarks.timing import THICKNESS, best_seconds, threads
from tests.support.surveys import soundings_of

SETTINGS = Common(altitude_std=2.0)


def read_darling(folder: Path, count: int):
    system = read_system(folder / "skytem312.gex")
    table = np.loadtxt(folder / "line.dat", max_rows=count)
    voltages = 1e-12 * np.hstack([table[:, 15:33], table[:, 48:71]])
    noise = load_config(folder / "survey.yaml").data.noise
    std = np.hypot(0.03 * voltages, 1e-12 * np.concatenate([noise["LM"], noise["HM"]]))
    return system, soundings_of(table[:, 71], table[:, 0], table[:, 1], table[:, 3], voltages, std)


def invert_with_simpeg(system, soundings, row: int, start: np.ndarray, target: float):
    """The sounding's final misfit, and the number of iterations."""
    peer = simpeg_peer.simulation(system, THICKNESS, soundings.altitude[row])
    observed = data.Data(peer.survey, -soundings.data[row], standard_deviation=soundings.std[row])
    # It needs a trace of smallness to factorise its preconditioner.
    mesh = TensorMesh([np.ones(len(start))])
    smoothness = regularization.WeightedLeastSquares(mesh, alpha_s=1e-4, alpha_x=1.0)
    optimiser = optimization.InexactGaussNewton(maxIter=30, cg_maxiter=30, maxStep=3.0)
    problem = inverse_problem.BaseInvProblem(
        data_misfit.L2DataMisfit(observed, peer), smoothness, optimiser, beta=np.log(2) ** -2
    )

    def residual() -> float:
        return float(np.sqrt(problem.phi_d / observed.nD))

    objectives = [np.inf]

    def stop_early(_: np.ndarray) -> None:
        objectives.append(problem.phi_d + problem.beta * problem.phi_m)
        stalled = objectives[-1] > (1 - SETTINGS.tolerance) * objectives[-2]
        optimiser.stopNextIteration = residual() <= target or stalled

    optimiser.callback = stop_early
    with contextlib.redirect_stdout(io.StringIO()):
        problem.startup(start)
        optimiser.minimize(problem.evalFunction, start)
    return residual(), optimiser.iter


def main() -> None:
    warnings.simplefilter("ignore")
    get_logger().setLevel(logging.ERROR)
    system, soundings = read_darling(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 100)
    given = (system, soundings, THICKNESS, SETTINGS)
    with threads(1):
        outcome = invert(Task(*given), Smooth())
        ours = best_seconds(lambda: invert(Task(*given), Smooth()))
        target = float(np.median(outcome.solution.residual))
        starts = -start_model(Task(*given).pose(), {})[0][:, :-1]
        started = time.perf_counter()
        peers = [invert_with_simpeg(system, soundings, *each, target) for each in enumerate(starts)]
        theirs = time.perf_counter() - started
    residual, iterations = np.median(peers, axis=0)
    print(f"{len(soundings)} soundings")
    print(f"SimPEG   {theirs:8.2f} s, {iterations:.0f} iterations, median misfit {residual:.2f}")
    print(f"aemcore  {ours:8.2f} s, {len(outcome.history)} iterations, median misfit {target:.2f}")
    print(f"{theirs / ours:.0f} times faster")


if __name__ == "__main__":
    main()
