"""The report's chapter on the inversion, and its summary."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from aemcore.config.inversion import Sharp
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, number_cell
from aemcore.report.layout import CONVERGENCE_FIGURE, DISTRIBUTIONS_FIGURE
from aemcore.tables import Floats, ModelSet

PERCENTILES = {"Lowest": 0, "5 %": 5, "Median": 50, "95 %": 95, "Highest": 100}
MOST_FLAGGED_ROWS = 50

METHOD = (
    "Each sounding has a layered model with fixed boundaries. All are inverted together, with "
    "constraints between adjacent layers and between neighbouring soundings, and with the flight "
    "altitude as a parameter. A smooth model spreads a change of resistivity over several layers. "
    "A sharp model favours a few distinct boundaries."
)
IMPORTED = "The models were read from a file, not inverted in this run."
MISFIT = (
    "The data residual (RESDATA) is the root mean square of a sounding's misfits, each divided by "
    "its standard deviation, so 1 or less is a fit within the data's uncertainty. The depth of "
    "investigation (DOI) is how deep the data constrain a model. The conservative DOI asks for "
    "twice the sensitivity of the standard DOI, and nothing below the standard DOI should be "
    "interpreted."
)


def summary(model_set: ModelSet) -> Paragraph:
    """The result in three sentences."""
    models = model_set.models
    lines = len(np.unique(models.line))
    text = (
        f"The survey has {len(models):,} {model_set.kind} resistivity "
        f"model{'s' * (len(models) != 1)} of {len(model_set.tops)} layers, on "
        f"{lines:,} flight line{'s' * (lines != 1)}."
    )
    if np.isfinite(models.residual).any():
        text += (
            f" The median data residual is {np.nanmedian(models.residual):.2f}, and "
            f"{np.mean(models.residual <= 1) * 100:.0f} % fit within the data's uncertainty."
        )
    if np.isfinite(models.doi_standard).any():
        depth = np.nanmedian(models.doi_standard)
        text += f" The median standard depth of investigation is {depth:.0f} m."
    return Paragraph(text)


def inversion_chapter(
    model_sets: Sequence[ModelSet],
    histories: Mapping[str, pd.DataFrame],
    sharp: Sharp | None = None,
) -> Chapter:
    """``histories`` holds the convergence of each model inverted, ``sharp`` the strength used."""
    statistics: list[Block] = [
        Paragraph(MISFIT),
        _statistics_table(model_sets),
        Figure(DISTRIBUTIONS_FIGURE, "The spread of misfit, DOI and change of altitude."),
    ]
    chapters = [
        Chapter("Misfit and depth of investigation", statistics),
        Chapter("Flagged soundings", [block for ms in model_sets for block in _flagged(ms)]),
        Chapter("Layers", [_layer_table(model_sets[0])]),
    ]
    if histories:
        caption = "The objective and the misfit at each iteration."
        if "sharp" in histories:
            caption += " The sharp inversion tightens its constraints in steps, raising both."
        figure = Figure(CONVERGENCE_FIGURE, caption)
        table = _convergence_table(model_sets, histories)
        chapters.insert(0, Chapter("Convergence", [table, figure]))
    opening: list[Block] = [Paragraph(METHOD if histories else IMPORTED)]
    if sharp:
        opening.append(_sharpness(sharp, model_sets[0], model_sets[-1]))
    return Chapter("Inversion", opening, chapters)


def _sharpness(settings: Sharp, smooth: ModelSet, sharp: ModelSet) -> Paragraph:
    models = sharp.models
    steps = np.abs(np.diff(np.log(models.resistivity))) > np.log(settings.vertical)
    seen = np.sum(steps & (sharp.tops[1:] < models.doi_standard[:, None]), axis=1)
    return Paragraph(
        f"The sharp models were made with vertical_sharp {settings.vertical_sharp:g} and "
        f"lateral_sharp {settings.lateral_sharp:g}. Where the settings say auto, these were found "
        "from the survey, for as few transitions as fit the data about as well as the smooth "
        f"models do. The median sharp model has {np.median(seen):.0f} transitions above its DOI "
        f"and a data residual of {np.median(models.residual):.2f}, against the smooth model's "
        f"{np.median(smooth.models.residual):.2f}."
    )


def _convergence_table(
    model_sets: Sequence[ModelSet], histories: Mapping[str, pd.DataFrame]
) -> Table:
    rows = [
        [
            model_set.kind.capitalize(),
            number_cell(history["iteration"].iloc[-1]),
            number_cell(history["median_residual"].iloc[0], 2),
            number_cell(history["median_residual"].iloc[-1], 2),
            number_cell(model_set.total_residual, 2),
        ]
        for model_set in model_sets
        if (history := histories.get(model_set.kind)) is not None
    ]
    header = ["Model", "Iterations", "First median residual", "Last median residual", "RESTOTAL"]
    return Table(
        "Convergence. RESTOTAL is the sum of the RMS misfits of data, priors and constraints.",
        header,
        rows,
    )


def _statistics_table(model_sets: Sequence[ModelSet]) -> Table:
    quantities = {
        "Data residual": ("residual", 2),
        "Gates in use": ("known_gate_count", 0),
        "Conservative DOI (m)": ("doi_conservative", 0),
        "Standard DOI (m)": ("doi_standard", 0),
        "Inverted altitude (m)": ("altitude", 1),
    }
    rows = [
        [name, model_set.kind, *_percentiles(getattr(model_set.models, column), decimals)]
        for name, (column, decimals) in quantities.items()
        for model_set in model_sets
    ]
    return Table("Percentiles over all models.", ["Quantity", "Model", *PERCENTILES], rows)


def _percentiles(values: Floats, decimals: int) -> list[str]:
    known = values[np.isfinite(values)]
    return [
        number_cell(np.percentile(known, share) if known.size else np.nan, decimals)
        for share in PERCENTILES.values()
    ]


def _flagged(model_set: ModelSet) -> list[Block]:
    flagged = model_set.models.take(model_set.models.flagged)
    if not len(flagged):
        return [Paragraph(f"No sounding of the {model_set.kind} model is flagged.")]
    worst = np.argsort(-flagged.residual, kind="stable")[:MOST_FLAGGED_ROWS]
    rows = [
        [
            str(flagged.line[row]),
            str(flagged.record[row]),
            f"{flagged.easting[row]:.0f}",
            f"{flagged.northing[row]:.0f}",
            number_cell(flagged.residual[row], 2),
        ]
        for row in worst
    ]
    which = "Flagged soundings" if len(flagged) == len(rows) else f"The {len(rows)} worst soundings"
    return [
        Paragraph(
            f"The {model_set.kind} inversion could not fit {len(flagged):,} of "
            f"{len(model_set.models):,} soundings. Their models are left out of the maps, faded "
            "in the sections and marked FLAGGED in the tables, and should not be interpreted."
        ),
        Table(
            f"{which} of the {model_set.kind} model.",
            ["Line", "Record", "Easting (m)", "Northing (m)", "Data residual"],
            rows,
        ),
    ]


def _layer_table(model_set: ModelSet) -> Table:
    models = model_set.models
    has_doi = np.isfinite(models.doi_standard).any()
    rows = [
        [
            str(layer + 1),
            number_cell(top, 1),
            number_cell(thickness, 1),
            number_cell(np.median(models.resistivity[seen, layer]) if seen.any() else np.nan, 1),
            number_cell(100 * seen.mean() if has_doi else np.nan),
        ]
        for layer, (top, thickness) in enumerate(
            zip(model_set.tops, [*model_set.thickness, np.nan], strict=True)
        )
        for seen in [~(top >= models.doi_standard)]  # as in the maps, an unknown DOI cuts nothing
    ]
    return Table(
        f"The layers of the {model_set.kind} model; the last has no bottom. The median is over "
        "the models in which the layer's top lies above the standard DOI.",
        ["Layer", "Top (m)", "Thickness (m)", "Median resistivity (Ω m)", "Above the DOI (%)"],
        rows,
    )
