"""The report's chapter on quality. Its figures on fit are all of the delivered models."""

from collections.abc import Sequence

import numpy as np

from aemcore.processing.summary import SUSPECT_DIFFERENCE
from aemcore.report import fit
from aemcore.report.culling_chapter import culling_chapter
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, number_cell
from aemcore.report.layout import (
    CONVERGENCE_FIGURE,
    DISTRIBUTIONS_FIGURE,
    DOI_FIGURE,
    RESIDUAL_FIGURE,
)
from aemcore.report.run import Run
from aemcore.report.x_chapter import x_chapters
from aemcore.tables import Floats, ModelSet

PERCENTILES = {"Lowest": 0, "5 %": 5, "Median": 50, "95 %": 95, "Highest": 100}
MOST_FLAGGED_ROWS = 20

MISFIT = (
    "The data residual (RESDATA in the files) is the root mean square of a sounding's misfits, "
    "each divided by its standard deviation."
)
MOVED_ALTITUDES = (
    "Were the altitudes as good as stated, about 0.3 % or fewer would move so far. More means that "
    "the altimeter was misled, as by trees or water, or that the altitude takes up an error of "
    "calibration or a shallow layer that the model lacks. The top layers are less certain there. "
    "DELTAALT in the files has each change."
)


def quality_chapter(run: Run) -> Chapter:
    fitting: list[Block] = [
        Paragraph(f"{MISFIT} {fit.fit_in_words(run)}", see=("fit", RESIDUAL_FIGURE)),
        _fit_table(run),
        Paragraph(fit.depth_in_words(run), see=("percentiles", DISTRIBUTIONS_FIGURE, DOI_FIGURE)),
        _percentile_table(run.model_sets),
        Figure(DISTRIBUTIONS_FIGURE, "The spread of misfit, DOI and change of altitude."),
    ]
    if run.histories:
        caption = "The objective and the misfit at each iteration."
        if "sharp" in run.histories:
            caption += " The sharp inversion tightens its constraints in steps, raising both."
        fitting.append(Figure(CONVERGENCE_FIGURE, caption))
    chapters = [
        *([culling_chapter(run.tables)] if len(run.tables["culling"]) else []),
        Chapter("Fit and depth of the delivered models", fitting),
        *([Chapter("Altitude", _altitude(run))] if run.applied.inversion else []),
        *x_chapters(run.model_sets),
        Chapter("Flagged soundings", [block for ms in run.model_sets for block in _flagged(ms)]),
    ]
    return Chapter("Quality", chapters=chapters)


def _fit_table(run: Run) -> Table:
    target, inversion = run.applied.target, run.applied.inversion

    def column(model_set: ModelSet) -> dict[str, str]:
        models, cells = model_set.models, {"Models": number_cell(len(model_set.models))}
        if np.isfinite(models.residual).any():
            cells["Median data residual"] = number_cell(np.nanmedian(models.residual), 2)
            for limit in sorted({1.0, target, 2.0}):
                cells[f"Residual over {limit:g}"] = number_cell(fit.over(models, limit))
        cells["Flagged"] = number_cell(models.flagged.sum())
        if inversion:
            std = inversion.altitude_std
            cells[f"Altitude moved by over {fit.MOVED * std:g} m"] = number_cell(
                fit.moved(models, std)
            )
        return cells

    columns = [column(model_set) for model_set in run.model_sets]
    return Table(
        "The fit of the delivered models. The same counts follow from their _inv.xyz files.",
        ["Quantity", *(model_set.kind.capitalize() for model_set in run.model_sets)],
        [[item, *(cells[item] for cells in columns)] for item in columns[0]],
        "fit",
    )


def _altitude(run: Run) -> list[Block]:
    blocks: list[Block] = [
        Paragraph(fit.altitude_in_words(run), see=("fit", "percentiles")),
        Paragraph(MOVED_ALTITUDES),
    ]
    lines = run.tables["altitude_check"]
    if len(lines) and (checked := lines["soundings"].sum()):
        offsets = lines["median_difference"]
        text = (
            f"At {checked:,} soundings the measured altitude was checked against the GPS height "
            f"over a terrain model. The lines' median differences run from {offsets.min():z.1f} to "
            f"{offsets.max():z.1f} m, and {lines['suspect'].sum():,} of the soundings lie over "
            f"{SUSPECT_DIFFERENCE:g} m from their line's. processing/altitude_check.csv has "
            "each line."
        )
        return [*blocks, Paragraph(text)]
    return [*blocks, Paragraph("The measured altitudes were not checked against a terrain model.")]


def _percentile_table(model_sets: Sequence[ModelSet]) -> Table:
    quantities = {
        "Data residual": (lambda models: models.residual, 2),
        "Gates in use": (lambda models: models.known_gate_count, 0),
        "Conservative DOI (m)": (lambda models: models.doi_conservative, 0),
        "Standard DOI (m)": (lambda models: models.doi_standard, 0),
        "Change of altitude (m)": (lambda models: models.altitude - models.input_altitude, 1),
    }
    rows = [
        [name, model_set.kind, *_percentiles(values_of(model_set.models), decimals)]
        for name, (values_of, decimals) in quantities.items()
        for model_set in model_sets
    ]
    header = ["Quantity", "Model", *PERCENTILES]
    return Table("Percentiles over all delivered models.", header, rows, "percentiles")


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
