"""The report's chapter on how the models fit the X coil's data."""

from collections.abc import Sequence

import numpy as np

from aemcore.report.document import Chapter, Paragraph, Table, number_cell
from aemcore.tables import Models, ModelSet

CLEAR = 3.0  # standard deviations: a weaker response gives no ratio

PREDICTED = "The X data were not inverted, so their fit is an independent test of the models."
INVERTED = "The X data were inverted together with Z, and with each sounding's pitch."
READING = (
    "X also senses ground that is not layered, and any error in the pitch or in the coil's "
    "mounting. A ratio far from 1, or a change of pitch that all soundings share, points to the "
    "mounting or the calibration. x_component/ has the data, the response and each residual."
)


def x_chapters(model_sets: Sequence[ModelSet]) -> list[Chapter]:
    """One chapter, or none where the survey has no X data."""
    in_x = {one.kind: x.models for one in model_sets if (x := one.x_component) is not None}
    if not in_x:
        return []
    columns = [_cells(models) for models in in_x.values()]
    table = Table(
        "The fit of the delivered models to the X data.",
        ["Quantity", *(kind.capitalize() for kind in in_x)],
        [[item, *(cells[item] for cells in columns)] for item in columns[0]],
        "x_fit",
    )
    use = PREDICTED if model_sets[0].models.pitch is None else INVERTED
    return [Chapter("The X component", [Paragraph(f"{use} {READING}", see=("x_fit",)), table])]


def _cells(models: Models) -> dict[str, str]:
    data, std, predicted = np.array([models.data, models.std, models.predicted])
    residual, clear = models.residual[np.isfinite(models.residual)], np.abs(predicted) > CLEAR * std
    ratio = np.median(data[clear] / predicted[clear]) if clear.any() else np.nan
    cells = {
        "Soundings with X": number_cell(len(residual)),
        "Median X residual": number_cell(np.median(residual), 2),
        "95th percentile": number_cell(np.percentile(residual, 95), 2),
        "Median of measured over predicted": number_cell(ratio, 2),
    }
    if models.pitch is not None:
        change = models.pitch - (0.0 if models.input_pitch is None else models.input_pitch)
        change = change[np.isfinite(change)]  # a model with IP keeps its measured pitch
        cells["Median change of pitch (°)"] = number_cell(np.median(change), 1)
    return cells
