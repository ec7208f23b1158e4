"""Calibrates synthetic surveys with known faults and with none: python -m benchmarks.calibration"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from aemcore import read_system
from aemcore.config.inversion import Common, Layering
from aemcore.config.priors import Calibration
from aemcore.inversion.calibration.calibrate import calibrate
from aemcore.inversion.calibration.correction import Verdict, corrected
from aemcore.inversion.calibration.fit import Reference, layered_ground
from aemcore.inversion.parameters import layer_thickness
from tests.support.earths import EARTHS, middles, random_field
from tests.support.surveys import flight_grid, fly

SYSTEM = Path(__file__).parents[1] / "config" / "systems" / "skytem312_ruataniwha.gex"
THICKNESS = layer_thickness(Layering(layers=50, first_thickness=0.7))
SITE_FACTOR = 1.05


def trial(seed):
    """The seed decides the earth, and whether there are faults, ramp gates and a test site."""
    random = np.random.default_rng(seed)
    earth = list(EARTHS.values())[seed % 4]
    has_fault, has_ramp, has_site = seed // 4 % 3 > 0, seed // 12 % 2 == 0, seed // 24 % 2 == 1
    system, places = read_system(SYSTEM), flight_grid(4, 24)
    resistivity = earth(random, *places[1:], THICKNESS) * np.exp(random.uniform(-1.5, 0.7))
    references = []
    if has_site:  # three soundings over ground that is known to 5 %
        resistivity[40:43] = resistivity[41]
        error = random_field(random, np.log(middles(THICKNESS) + 5))
        ground = layered_ground(resistivity[41] * SITE_FACTOR**error, THICKNESS, SITE_FACTOR)
        references = [Reference("site", (places[1][41], places[2][41]), 55.0, ground)]
    flown = fly(system, *places, resistivity, THICKNESS, seed)
    flown = replace(
        flown,
        altitude=flown.altitude + random.normal(0, 1) + random.normal(0, 0.5, len(flown)),
        cull=flown.cull | (system.in_ramp & (not has_ramp)),
    )
    shift = has_fault * random.uniform(-1, 1, 2) * [5e-6, 1e-5]
    gain = has_fault * random.uniform(-0.2, 0.2, 2)
    spoilt = corrected((system, flown), -shift, np.exp(-gain))
    result = calibrate(spoilt, references, Calibration(), Common(altitude_std=0.5))
    for index, finding in enumerate(result.findings):
        kind = "ramp gates" if has_ramp else "no ramp gates"
        rows = [(f"{finding.moment} shift (us), {kind}", finding.shift, shift[index], 1e6)]
        if finding.against:
            rows.append(("LM gain over HM's (%)", finding.gain, gain[0] - gain[1], 100))
        else:
            name = "gain (%), " + ("test site" if has_site else "no reference")
            rows.append((name, finding.gain, gain[index], 100))
        for name, value, true, unit in rows:
            found, std = (np.nan if x is None else x for x in (value.found, value.std))
            yield {
                "seed": seed,
                "quantity": name,
                "has_fault": has_fault,
                "error": unit * abs(found - true),
                "std": unit * std,
                "z": abs(found - true) / std,
                "untold": value.verdict is Verdict.UNKNOWN,
                "false": value.verdict is Verdict.FAULT and not has_fault,
                "before": result.misfit[0],
                "after": result.misfit[1],
                "remarks": len(result.remarks),
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=3, default=(480, 528, 1), help="as in range()")
    with threadpool_limits(1):
        seeds = range(*parser.parse_args().seeds)
        table = pd.DataFrame(row for seed in seeds for row in trial(seed))
    summary = table.groupby("quantity").agg(
        count=("seed", "size"),
        median_error=("error", "median"),
        worst_error=("error", "max"),
        median_std=("std", "median"),
        rms_z=("z", lambda z: np.sqrt(np.mean(z**2))),
        worst_z=("z", "max"),
        untold=("untold", "sum"),
        false_faults=("false", "sum"),
    )
    print(summary.round(2).to_string())
    print(f"Within two STDs: {(table.z <= 2).sum()} of {table.z.count()}")
    surveys = table.drop_duplicates("seed").groupby("has_fault")[["before", "after", "remarks"]]
    print(surveys.agg(["count", "median", "max"]).round(2).to_string())
    print(table[(table.z > 2) | (table.remarks > 0)].round(2).to_string())


if __name__ == "__main__":
    main()
