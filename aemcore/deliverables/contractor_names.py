"""The names of the contractor's products, relative to `results/`."""

from itertools import pairwise

from aemcore.tables import ModelSet

LINE_REPORT = "contractor/line_report.csv"
FLIGHT_PATH = "contractor/flight_path"
FLIGHT_DIARY = "contractor/flight_diary.csv"
EM_DATA = "contractor/em_data"
HIGH_LEVEL = "contractor/high_level"
REPEATS = "contractor/repeat_lines"
TERRAIN = "contractor/terrain"
MAGNETICS = "contractor/magnetics"
CONDUCTIVITY = "contractor/conductivity"

PLANNED = f"{FLIGHT_PATH}/planned_lines"
MAGNETIC_TABLE = f"{MAGNETICS}/magnetics.xyz"
DTM = f"{TERRAIN}/DTM"
DTM_DIFFERENCE = f"{TERRAIN}/DTM_minus_reference"
UNLEVELLED = f"{MAGNETICS}/TMI_IGRF"
LEVELLED = f"{MAGNETICS}/TMI_IGRF_MLEV"


def layer_stems(model_set: ModelSet) -> list[str]:
    """Such as `Con003_doi_004.2-006.6m`. The last layer has no base: `Con030_doi_500.0m+`."""
    tops = [f"{top:05.1f}" for top in model_set.tops]
    spans = [*(f"{a}-{b}m" for a, b in pairwise(tops)), f"{tops[-1]}m+"]
    return [f"Con{number:03d}_doi_{span}" for number, span in enumerate(spans, 1)]
