"""The three real surveys, through `aemcore run` with their survey.yaml unchanged."""

import numpy as np
import pandas as pd
import pytest

from tests.support.measured import measured
from tests.support.workflow import Survey


@pytest.mark.parametrize(
    ("name", "most"), [("Bookpurnong", 1.05), ("Darling", 0.7), ("Wisconsin", 2.0)]
)
def test_the_survey_is_fitted(field_data, tmp_path, name, most):
    output = Survey(tmp_path).aemcore("run", field_data / name.lower() / "survey.yaml", "models")
    assert "still improving" not in output
    assert ("GPS elevation minus altitude, levelled" in output) == (name == "Bookpurnong")
    residuals = {}
    for kind in ("smooth", "sharp"):
        path = tmp_path / f"results/xyz_ascii/{name}_{kind}_resistivitymodel_V1_2026_inv.xyz"
        names = pd.read_csv(path, sep=r"\s+", skiprows=26, nrows=0).columns[1:]
        table = pd.read_csv(path, sep=r"\s+", skiprows=27, names=names)
        residuals[kind] = measured(f"{name}, {len(table)} {kind} models", np.median(table.RESDATA))
        assert (table.ELEVATION.abs() < 500).all()  # none is left as the dummy, 9999
    assert residuals["smooth"] <= most
    assert residuals["sharp"] <= residuals["smooth"] + 0.25
