"""Shows each repeat line against its production line, and says how far they differ."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aemcore.acceptance.repeats import PARTS, Difference, compare, on_ground_of
from aemcore.contractor.products import skipped_chapter, write_csv
from aemcore.deliverables.conductivity_table import write_conductivity_table
from aemcore.deliverables.contractor_names import REPEATS
from aemcore.deliverables.names import safe_name
from aemcore.figures.acceptance import draw_repeat
from aemcore.figures.conductivity import conductivity_key, draw_conductivity_sections
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import read_model_set
from aemcore.report.document import UNKNOWN, Chapter, Figure, Paragraph, Table, number_cell
from aemcore.tables import Models, ModelSet, Soundings

logger = logging.getLogger(__name__)

TITLE = "Repeat lines"
VOLTAGES = [f"voltage_{part}" for part in PARTS]
COLUMNS = ["line", "production_line", "rms_log10", *VOLTAGES, "verdict"]


@dataclass(frozen=True, eq=False)
class RepeatLine:
    """The LCIs of a repeat line and of the stretch of line under it, where they gave models."""

    number: int
    soundings: Soundings | None
    repeat: ModelSet | None
    production: ModelSet | None


def read_repeats(inverted: Path) -> list[RepeatLine]:
    """From a folder that holds `<line>/repeat` and `<line>/production`."""
    found = []
    for line in sorted(int(each.name) for each in inverted.iterdir() if each.name.isdigit()):
        folders = [inverted / str(line) / name for name in ("repeat", "production")]
        repeat, production = (read_model_set(f / "models") if f.is_dir() else None for f in folders)
        soundings = read_soundings(folders[0]) if repeat else None
        found.append(RepeatLine(line, soundings, repeat, production))
    return found


def deliver_repeats(
    label: SurveyLabel,
    lines: Sequence[RepeatLine],
    whole: ModelSet,
    tolerance: float,
    colour_range: tuple[float, float] | None,
    path_of: Callable[[str], Path],
) -> Chapter:
    """Write the lines' models, sections and verdicts, on the ground of the ``whole`` survey.

    ``tolerance`` is a share of the voltage, and ``colour_range`` is in mS/m.
    """
    if not lines:
        return skipped_chapter(TITLE, "No line of the survey has a number within lines.repeat.")
    survey, key = whole.models, conductivity_key(colour_range, whole)
    rows, figures, repeats = [], [], []
    for flown in lines:
        line, soundings = flown.number, flown.soundings
        repeat, production = (
            on_ground_of(survey, lci) if lci else None for lci in (flown.repeat, flown.production)
        )
        if repeat:
            repeats.append(repeat)
            draw_conductivity_sections(
                label, repeat, soundings, key, lambda n: path_of(f"{REPEATS}/line_{n}_LCI.png")
            )
        if not (repeat and production):
            reason = "no line of the survey has models under it" if repeat else "it gave no model"
            logger.warning("Repeat line %d is not compared: %s.", line, reason)
            rows.append({"line": line, "verdict": "not judged"})
            continue
        difference, file = compare(repeat, production), f"{REPEATS}/line_{line}_difference.png"
        pair, under = (repeat, production), int(production.models.line[0])
        draw_repeat(label, survey, pair, difference, key, tolerance, path_of(file))
        figures.append(Figure(file, f"Repeat line {line} against line {under}.", wide=True))
        rows.append(_judged(line, under, difference, tolerance))
    if repeats:
        joined = replace(repeats[0], models=Models.concatenate([each.models for each in repeats]))
        path = path_of(f"{REPEATS}/{safe_name(label.name)}_Repeat_Lines_LCI.xyz")
        title = f"{label.text}: repeat lines, LCI"
        write_conductivity_table(path, joined, title, label.crs, label.vertical_datum)
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"production_line": "Int64"})
    write_csv(table, path_of(f"{REPEATS}/summary.csv"), "%.4f")
    return Chapter(TITLE, [*_summary(table, tolerance), *figures])


def _judged(line: int, under: int, difference: Difference, tolerance: float) -> dict[str, Any]:
    parts = difference.voltage_by_part
    verdict = "not judged" if np.isnan(parts).any() else "pass"
    if (np.abs(parts) > tolerance).any():
        verdict = "fail"
        logger.warning(
            "Repeat line %d fails: at its start, middle and end its voltages differ from those of "
            "line %d by %+.1f, %+.1f and %+.1f %%, and the tolerance is %g %%.",
            *(line, under, *(100 * parts), 100 * tolerance),
        )
    return dict(zip(COLUMNS, [line, under, difference.rms, *parts, verdict], strict=True))


def _summary(table: pd.DataFrame, tolerance: float) -> tuple[Paragraph, Table]:
    rows = [
        [
            *(str(line), UNKNOWN if under is pd.NA else str(under), number_cell(rms, 3)),
            *(number_cell(100 * part, 1) for part in parts),
            verdict,
        ]
        for line, under, rms, *parts, verdict in table.itertuples(index=False)
    ]
    header = ["Line", "Against", "RMS", *(f"{p.capitalize()} (%)" for p in PARTS), "Verdict"]
    introduction = Paragraph(
        "Each repeat line and the stretch of line under it are inverted by the same LCI. An "
        "inversion can hide a change of gain in the flight height, so the voltages are compared "
        "too, after allowing for the measured heights. A line passes where the median change in "
        f"each third of it is within {100 * tolerance:g} %."
    )
    caption = "The RMS difference in log10 conductivity above the DOI, and the change in voltage."
    return introduction, Table(caption, header, rows)
