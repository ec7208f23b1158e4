"""Writes a synthetic delivery, and the truth behind it."""

from pathlib import Path

import numpy as np

from aemcore.config.simulation import Simulation
from aemcore.formats.store.parquet import write_record, write_table
from aemcore.formats.systems.gex import read_system
from aemcore.pipeline.job import Job
from aemcore.simulation.delivery import write_base_station, write_dem, write_installations, xyz_text
from aemcore.simulation.earth import THICKNESS
from aemcore.simulation.survey import SyntheticSurvey, Truth

TRUTH_EVERY = 8  # records: about one for each sounding


def simulate(job: Job, *, settings: Simulation, gex: Path) -> None:
    survey = SyntheticSurvey(settings, read_system(gex))
    truth: list[Truth] = []
    with (job.output / "delivery.xyz").open("w", encoding="ascii", newline="\n") as file:
        for line in survey.lines:
            flown = survey.fly(line)
            file.write(xyz_text(flown, survey.system, header=not truth))
            # An index array copies the rows, where a slice would keep the whole line in memory.
            truth.append(
                flown.truth.take(np.arange(TRUTH_EVERY // 2, len(flown.truth), TRUTH_EVERY))
            )
    write_table(Truth.concatenate(truth), job.output / "truth.parquet")
    write_record(THICKNESS.tolist(), job.output / "true_thickness.json")
    write_dem(survey.earth, survey.block, job.output / "dem.tif")
    if survey.magnetometer:
        readings = survey.magnetometer.base_station(survey.lines)
        write_base_station(*readings, job.output / "base_station.csv")
    mapped = [each for each in survey.installations if each.mapped]
    write_installations(mapped, job.output / "infrastructure.geojson")
    write_installations(survey.installations, job.output / "true_installations.geojson")
