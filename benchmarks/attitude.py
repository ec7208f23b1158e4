"""A tilted frame against empymod, or real surveys inverted with and without their attitude.

python -m benchmarks.attitude [FOLDER OF THE FIELD DATA]
"""

import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from aemcore.core.flown import vertical
from aemcore.core.system import System
from aemcore.core.tables import Soundings
from aemcore.inversion.invert import invert
from aemcore.inversion.misfit import data_residual
from aemcore.inversion.parameters import layer_thickness
from aemcore.inversion.qc_rounds import Lci, rounds_by_line
from aemcore.inversion.solution import Outcome
from aemcore.inversion.task import Task
from aemcore.physics.modeller import modeller_for
from aemcore.processing.line import Procedure, process_each
from aemcore.processing.noise import noise_floor
from aemcore.processing.stacking import following
from aemcore.readers.delivery import OpenDelivery
from aemcore.readers.survey.loading import load_config
from benchmarks.timing import SYSTEM
from tests.physics.test_accuracy import plain_system
from tests.physics.test_attitude import EARTH, by_empymod, tilted

ALTITUDES = (10.0, 30.0, 80.0)  # m
ANGLES = ((15, 15), (-15, 0), (5, -15))  # pitch and roll
FURTHER_DATA = {  # what each survey's own YAML leaves out
    "delaware": {},
    "menindee": {
        "columns": {"pitch": 7, "roll": 8, "receiver_dx": 21, "receiver_dy": 22, "receiver_dz": 23}
    },
    "bookpurnong": {"columns": {"HM_X": "X_CH*"}, "x_receiver": [-13.69, 0, 0]},
}


def against_empymod() -> None:
    for component, receiver in (("Z", SYSTEM.receiver), ("X", (-14.65, 0.0, 0.0))):
        plain, errors = plain_system(SYSTEM.loop, receiver), []
        for altitude, angles in product(ALTITUDES, ANGLES):
            earth = (*EARTH, np.array([altitude]))
            found = modeller_for(plain, component).respond(*earth, False, tilted(*angles))[0, 0]
            errors.append(np.abs(found / by_empymod(plain, altitude, *angles, component) - 1))
        median, most = np.median(errors), np.max(errors)
        print(f"{component}: median error {median:.3%}, largest {most:.2%}")


def compare(survey: Path) -> None:
    """All inversions take the same gates: those that the QC rounds leave."""
    config = load_config(survey / "survey.yaml", {"data": FURTHER_DATA[survey.name]})
    data, inversion, thickness = config.data, config.inversion, layer_thickness(config.model)
    opened = OpenDelivery(data.delivery(), config.system, config.survey.crs)
    records, system = opened.read()[0], opened.system
    floor = noise_floor(system, data.noise_in_si, data.noise_at_1ms_in_si)
    procedure = Procedure(system=system, settings=config.processing, noise_floor=floor)
    lines = (records.take(rows) for _, rows in records.lines())
    flown, _ = process_each(lines, records.take(slice(0)), procedure)
    in_z, judged = vertical(system, flown)
    lci = Lci(in_z, thickness, inversion.for_qc_rounds(), config.qc.smooth)
    flown = following(system, flown, rounds_by_line(judged, lci, config.qc)[0])
    frames = {"level": replace(flown, pitch=None, roll=None, receiver_shift=None), "flown": flown}
    trials = list(product([{"altitude_std": 2.0}, {"altitude_std": 0.2}], frames))
    trials += [({"x_component": True}, "flown")] * ("X" in system.components)
    for change, frame in trials:
        settings = inversion.common().model_copy(update=change)
        outcome = invert(Task(system, frames[frame], thickness, settings), inversion.smooth)
        print(survey.name, frame, change, describe(system, flown, outcome), flush=True)


def describe(system: System, soundings: Soundings, outcome: Outcome) -> str:
    solution = outcome.solution
    table = soundings.take(solution.row)
    shift = solution.altitude - table.altitude
    objective = outcome.history[-1].objective
    text = (
        f"RESDATA {np.median(solution.residual):.3f}, objective {objective:.0f}, "
        f"flagged {solution.flagged.sum()}; altitude shift {np.median(shift):+.2f} m, RMS "
        f"{np.sqrt(np.mean(shift**2)):.2f}, {np.polyfit(table.pitch, shift, 1)[0]:+.2f} a degree"
    )
    if (used := solution.used & system.gates_of("X")).any():
        residual = np.median(data_residual(table.data, table.std, used, solution.predicted))
        error = np.median(np.abs(table.data / solution.predicted - 1)[used])
        text += f"; X residual {residual:.2f}, off by {100 * error:.0f} %"
    if solution.pitch is not None:
        change = solution.pitch - table.pitch
        text += f"; pitch {np.median(change):+.1f} degrees, STD {change.std():.1f}"
    return text


if __name__ == "__main__":
    if len(sys.argv) == 1:
        against_empymod()
    else:
        for name in FURTHER_DATA:
            compare(Path(sys.argv[1]) / name)
