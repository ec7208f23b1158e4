"""Each preset beside its report. The numbers are read from the reports, where those are at hand."""

import re
from functools import reduce

import pytest

from aemcore.readers.survey.loading import PRESETS, load_config

SURVEY = "survey: {name: A, crs: 'EPSG:2193'}\ndata: {files: a.xyz}\n"
NUMBER = r"(\d+(?:\.\d+)?)"
SHARP = "Sharp model: .*?"

# Each key's place in the report, with # for the number.
WORKBENCH_TABLE = {
    "model.layers": "Number of layers #",
    "model.first_thickness": "first layer .m. #",
    "model.last_depth": "last layer .m. #",
    "inversion.reference_distance": "Reference distance .m. #",
    "inversion.altitude_std": r"flight altitude .m. \+/- #",
    "inversion.altitude_lateral": "flight altitude .factor. #",
    "inversion.min_gates": "gates per moment #",
    "inversion.smooth.lateral": "Horizontal constraints on resistivities .factor. #",
    "inversion.smooth.vertical": "Vertical constraints on resistivities .factor. #",
    "inversion.sharp.lateral": SHARP + "Horizontal constraints on resistivities .factor. #",
    "inversion.sharp.vertical": SHARP + "Vertical constraints on resistivities .factor. #",
    "inversion.sharp.lateral_sharp": "Horizontal sharp #",
    "inversion.sharp.vertical_sharp": "Vertical sharp #",
    "processing.stacking.interval": "Sounding distance (?:along flight lines )?# s",
    "maps.cell_size": "node spacing of # m",
    "maps.search_radius": "search radius of # m",
}
TRAPEZOID = "intervals of # s .*?, # s .*? and # s"
PLACES = {
    "ruataniwha": WORKBENCH_TABLE
    | {
        "inversion.power": "Power law #",
        "processing.stacking.lm_widths": TRAPEZOID,
        "processing.stacking.hm_widths": TRAPEZOID,
    },
    "drenthe": WORKBENCH_TABLE | {"inversion.power": r"\(1/distance\)#"},
    "wairarapa": {
        "model.layers": "a # layer model",
        "model.first_thickness": "first layer is set to # m",
        "model.last_depth": "layer boundary is # m",
        "inversion.reference_distance": "Dist_{ref} = #",
        "inversion.power": "n was set to #",
        "inversion.altitude_std": "deviation value of #",
        "inversion.altitude_fixed_iterations": "first # inversion runs",
        "inversion.smooth.vertical": "∞ 500 #",
        "inversion.smooth.lateral": r"∞ 500 \S+ #",
        "maps.cell_size": "investigation, Min curvature, cell size # m",
        "contractor.grid.cell_size": "DTM_NZGD2000 Min curvature, cell size # m",
        "contractor.conductivity_range": "scale #-# mS/m",
        "contractor.magnetics.low_pass": "filter of # s width",
        "contractor.magnetics.base_low_pass": "filter width of # s",
    },
    "dry_valleys": {"model.layers": "smooth # layered", "model.last_depth": "a depth of # m"},
}
# What the reports say in words.
KRIGED = {"maps.gridding": "kriging", "maps.mean": "horizontal", "inversion.across_lines": True}
WORKBENCH = KRIGED | {
    "inversion.ramp_gates": True,
    "inversion.start": "auto",
    "processing.tilt_correction": True,
    "processing.navigation.measurement_point": "auto",
}
STATED = {
    "ruataniwha": WORKBENCH
    | {
        "processing.ramp_std": 0.2,
        "maps.depths": (*range(0, 50, 5), *range(50, 100, 10), *range(100, 501, 50)),
    },
    "drenthe": WORKBENCH
    | {
        "processing.ramp_std": 0,
        "processing.stacking.lm_widths": (0, 0, 0),
        "processing.stacking.hm_widths": (0, 0, 0),
        "maps.depths": (*range(0, 50, 5), *range(50, 301, 10)),
    },
    "wairarapa": {
        "inversion.across_lines": True,
        "inversion.ramp_gates": False,
        "inversion.start": "auto",
        "processing.navigation.canopy_filter": "treetop",
        "maps.gridding": "minimum_curvature",
    },
    "dry_valleys": {"inversion.across_lines": False},
}


def setting(tmp_path, preset, key):
    (tmp_path / "survey.yaml").write_text(f"preset: {preset}\n{SURVEY}")
    return reduce(getattr, key.split("."), load_config(tmp_path / "survey.yaml"))


def report(field_data, preset):
    found = list((field_data.parent / "reports").glob(f"{preset.replace('_', '-')}-*.txt"))
    if not found:
        pytest.skip("the reports are absent")
    return " ".join(found[0].read_text(encoding="utf-8").split())


@pytest.mark.parametrize("preset", PRESETS)
def test_what_the_report_says_in_words(tmp_path, preset):
    assert {key: setting(tmp_path, preset, key) for key in STATED[preset]} == STATED[preset]


@pytest.mark.parametrize("preset", PRESETS)
def test_the_reports_numbers(tmp_path, field_data, preset):
    text = report(field_data, preset)
    for key, place in PLACES[preset].items():
        printed = tuple(map(float, re.search(place.replace("#", NUMBER), text).groups()))
        assert setting(tmp_path, preset, key) == (printed if printed[1:] else printed[0]), key


def test_wairarapas_slices_and_lines(tmp_path, field_data):
    text = report(field_data, "wairarapa")
    tops = re.findall(rf"{NUMBER} 2\.00 1\.1", text)
    assert setting(tmp_path, "wairarapa", "maps.depths") == tuple(map(float, tops))
    lines = setting(tmp_path, "wairarapa", "lines")
    classes = [lines.class_of(line) for line in (106901, 9900201, 912005, 913001)]
    assert classes == ["production", "tie", "repeat", "high_level"]
