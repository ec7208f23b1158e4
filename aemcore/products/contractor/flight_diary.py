"""The flight diary: what the data say of each flight, beside the crew's notes."""

from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.config.data import SPECIAL, LineClasses
from aemcore.core.csv_tables import write_csv
from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.products import Deliver, Product
from aemcore.core.tables import Floats, Located, Models, Records
from aemcore.drawing.document import Chapter, Tabular
from aemcore.processing.series import distance_along
from aemcore.products.contractor.shared import skipped_chapter
from aemcore.products.writers.text import dated
from aemcore.readers.field_logs import read_flight_notes

LANDING = 1800.0  # s without a record, which is taken for a landing
COLUMNS = ("date", "start", "end", "line_count", "length_km", "flown", "lines")


DIARY = Product(
    "contractor/flight_diary.csv",
    "Each flight's date, times, lines and length, and the crew's notes on it.",
    {
        "flight": ("", "Flight number, if the delivery has any"),
        "date": ("", "UTC date of the first record"),
        "start end": ("", "UTC time of the first record, and of the last"),
        "line_count": ("", "Number of lines flown"),
        "length_km": ("km", "Length flown on line"),
        "flown": ("", "The classes of line flown"),
        "lines": ("", "The lines, in the order flown"),
        "<other>": ("", "A column of the crew's notes, under its own name"),
    },
)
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


def spells(dates: Floats) -> Floats:
    """Stands in for flight numbers: counts the LANDINGs before each time. NaN without one."""
    times = np.sort(dates[np.isfinite(dates)])
    take_offs = times[1:][np.diff(times) > LANDING]
    return np.where(np.isnan(dates), np.nan, np.searchsorted(take_offs, dates, "right"))


def flight_diary(
    survey: Located, flights: Floats, dates: Floats, classes: LineClasses
) -> pd.DataFrame:
    """One row for each number in ``flights``, which is its index.

    ``dates`` are in s since 1970 UTC, or NaN. Times and lengths are those on line, without ferry.
    """
    table = {}
    for flight in np.unique(flights):
        rows = np.flatnonzero(np.isnan(flights) if np.isnan(flight) else flights == flight)
        parts = np.split(rows, np.flatnonzero(np.diff(survey.line[rows])) + 1)
        parts.sort(key=lambda part: survey.time[part[0]])
        lines = [int(survey.line[part[0]]) for part in parts]
        length = sum(distance_along(survey.easting[p], survey.northing[p])[-1] for p in parts)
        known = dates[rows][np.isfinite(dates[rows])]
        first, last = (_stamp(end(known)) if len(known) else "" for end in (np.min, np.max))
        table[flight] = (
            *(first[:10], first[11:], last[11:], str(len(lines)), f"{round(length / 1000, 3):.2f}"),
            *(_what(lines, classes), " ".join(map(str, lines))),
        )
    return pd.DataFrame.from_dict(table, "index", columns=list(COLUMNS))


def _stamp(seconds: float) -> str:
    return str(np.datetime64(round(seconds), "s"))


def _what(lines: list[int], classes: LineClasses) -> str:
    """Such as `Production. Repeat 912001.`"""
    kinds = [classes.class_of(line) for line in lines]
    words = ["Production."] * ("production" in kinds)
    for name in SPECIAL:
        if own := [str(line) for line, kind in zip(lines, kinds, strict=True) if kind == name]:
            words.append(f"{name.replace('_', '-').capitalize()} {', '.join(own)}.")
    return " ".join(words)


def deliver_diary(
    survey: Records | Models, lines: LineClasses, notes: Path | None, deliver: Deliver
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
        return skipped_chapter(
            TITLE, "It needs flight numbers or dates.", "See data.columns.flight."
        )
    remarks = _notes_on(diary, notes) if notes else pd.DataFrame()
    diary = diary.join(remarks, how="outer").fillna("")
    is_numbered = np.isfinite(diary.index.to_numpy(float)) & (each == "flight")
    diary.insert(0, "flight", np.where(is_numbered, diary.index.map("{:.15g}".format), ""))
    write_csv(deliver(DIARY), diary.to_numpy(), header=list(diary))
    header = SHOWN | {name: name for name in remarks}
    caption = f"Each {each}, from its first record on line to its last, in UTC."
    rows = diary[list(header)].to_numpy().tolist()
    return Chapter(TITLE, [Tabular(caption, list(header.values()), rows)])


def _notes_on(diary: pd.DataFrame, path: Path) -> pd.DataFrame:
    notes = read_flight_notes(path)
    if len(unnoted := diary.index.dropna().difference(notes.index)):
        flights = ", ".join(f"{flight:.15g}" for flight in unnoted)
        sentence = f"The crew's notes have no row for these flights: {flights}."
        notify(Concern.ACCEPTANCE, sentence, place=path.name)
    return notes.rename(columns={name: f"{name} (crew)" for name in ("flight", *COLUMNS)})
