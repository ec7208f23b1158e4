"""The flight diary: what the data say of each flight, beside the crew's notes."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.acceptance.flight_diary import COLUMNS, LANDING, flight_diary, spells
from aemcore.config.lines import LineClasses
from aemcore.contractor.products import skipped_chapter, write_csv
from aemcore.deliverables.contractor_names import FLIGHT_DIARY
from aemcore.deliverables.located_data import dated
from aemcore.errors import InputError
from aemcore.formats.navigation.flight_notes import read_flight_notes
from aemcore.report.document import Chapter, Table
from aemcore.tables import Models, Records

logger = logging.getLogger(__name__)

TITLE = "Flight diary"
SHOWN = {
    "flight": "Flight",
    "date": "Date",
    "start": "From",
    "end": "To",
    "line_count": "Lines",
    "length_km": "Length (km)",
    "flown": "Flown",
}


def deliver_diary(
    survey: Records | Models, lines: LineClasses, notes: Path | None, path_of: Callable[[str], Path]
) -> Chapter:
    """One row a flight or, where the data do not number their flights, a spell of flying."""
    flights, dates = survey.flight if isinstance(survey, Records) else None, dated(survey)
    if flights is not None and np.isfinite(flights).any():
        diary, each = flight_diary(survey, flights, dates, lines), "flight"
    elif notes:
        raise InputError(
            f"{notes}: its notes are by flight, but the data have no flight numbers. Set "
            "data.columns.flight, or remove contractor.flight_notes."
        )
    elif np.isfinite(dates).any():
        diary = flight_diary(survey, spells(dates), dates, lines)
        each = f"spell of flying without a break of {LANDING / 60:g} minutes"
    else:
        return skipped_chapter(TITLE, "It needs flight numbers or dates: see data.columns.flight.")
    diary = diary.astype({"line_count": str}).assign(
        length_km=diary["length_km"].map("{:.2f}".format)
    )
    remarks = _notes_on(diary, notes) if notes else pd.DataFrame()
    diary = diary.join(remarks, how="outer").fillna("")
    is_numbered = np.isfinite(diary.index.to_numpy(float)) & (each == "flight")
    diary.insert(0, "flight", np.where(is_numbered, diary.index.map("{:.15g}".format), ""))
    write_csv(diary, path_of(FLIGHT_DIARY))
    header = SHOWN | {name: name for name in remarks}
    caption = f"Each {each}, from its first record on line to its last, in UTC."
    rows = diary[list(header)].to_numpy().tolist()
    return Chapter(TITLE, [Table(caption, list(header.values()), rows)])


def _notes_on(diary: pd.DataFrame, path: Path) -> pd.DataFrame:
    notes = read_flight_notes(path)
    if len(unnoted := diary.index.dropna().difference(notes.index)):
        flights = ", ".join(f"{flight:.15g}" for flight in unnoted)
        logger.warning("%s has no row for these flights: %s.", path.name, flights)
    return notes.rename(columns={name: f"{name} (crew)" for name in ("flight", *COLUMNS)})
