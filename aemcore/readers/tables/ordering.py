"""Puts a delivery's rows in flight order, without those that are repeated or lie nowhere."""

import logging
from collections.abc import Callable

import numpy as np

from aemcore.core.errors import InputError
from aemcore.core.tables import Flags, Floats, Integers
from aemcore.readers.tables.fields import Fields
from aemcore.readers.tables.spill import GrowingArray, runs_of

logger = logging.getLogger(__name__)

Choice = Callable[[Fields], Flags] | None  # of the rows to keep; None keeps all

_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # odd, with well-mixed bits
_HASH_SHIFT = np.uint64(29)


def keep_rows(fields: Fields, rows: Integers | Flags) -> None:
    """Select rows in place, a role at a time, so that the survey is never held twice."""
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows
    for role, values in fields.items():
        kept = GrowingArray(*values.shape[1:])
        for run in runs_of(rows):
            kept.append(values[rows[run]])
        fields[role] = kept.finish()


def chosen_rows(fields: Fields, choice: Choice) -> Fields:
    if choice is not None:
        keep_rows(fields, choice(fields))
    return fields


def put_in_order(fields: Fields, source: str, measured: str) -> None:
    """Sort by line, then time, then fiducial, then file order; and number the rows with no fid.

    Rows that agree in line, time, position and the role ``measured`` count once.
    """
    rows = np.flatnonzero(_is_located(fields, source))
    keys = [fields[role][rows] for role in ("fid", "time", "line") if role in fields]
    rows = rows[np.lexsort(keys)]
    place = row_hashes([fields[role] for role in ("line", "time", "easting", "northing")])
    values = fields[measured]
    whole = np.concatenate([row_hashes(list(values[r].T), place[r]) for r in runs_of(place)])
    firsts = np.sort(np.unique(whole[rows], return_index=True)[1])
    if len(firsts) < len(rows):
        logger.warning("%s: %d repeated records count once.", source, len(rows) - len(firsts))
    rows = rows[firsts]
    clashes = len(rows) - len(np.unique(place[rows]))
    if clashes:
        logger.warning(
            "%s: %d records have the line, time and position of another but other values. All "
            "are kept; check that two versions of the data are not mixed.",
            source,
            clashes,
        )
    if not np.array_equal(rows, np.arange(len(place))):
        keep_rows(fields, rows)
    if "fid" not in fields or np.isnan(fields["fid"]).all():
        fields["fid"] = np.arange(1.0, len(rows) + 1)
    _fill_fids(fields["fid"], source)


def _fill_fids(fid: Floats, source: str) -> None:
    """Edits address records by fiducial, so each needs one."""
    lacking, known = np.flatnonzero(np.isnan(fid)), np.flatnonzero(~np.isnan(fid))
    if len(lacking):
        logger.warning("%s: %d records get a fid between their neighbours'.", source, len(lacking))
        fid[lacking] = np.interp(lacking, known, fid[known])


def _is_located(fields: Fields, source: str) -> Flags:
    known = {
        "line": np.isfinite(fields["line"]),
        "position": np.isfinite(fields["easting"]) & np.isfinite(fields["northing"]),
    }
    has_time = np.isfinite(fields["time"])
    known["time"] = has_time | ~np.isin(fields["line"], np.unique(fields["line"][has_time]))
    is_located = np.ones(len(has_time), bool)
    for what, is_known in known.items():
        lost = np.count_nonzero(is_located & ~is_known)
        is_located &= is_known
        if not is_located.any():
            raise InputError(f"{source}: no record has a {what}. Check data.columns.")
        if lost:
            logger.warning("%s: %d records have no %s and are left out.", source, lost, what)
    return is_located


def row_hashes(columns: list[Floats], start: np.ndarray | None = None) -> np.ndarray:
    """64 bits for each row, the same for rows with the same values."""
    state = np.zeros(len(columns[0]), np.uint64) if start is None else start
    for column in columns:
        bits = np.where(np.isnan(column), np.inf, column + 0.0).view(np.uint64)
        state = (state ^ bits) * _HASH_FACTOR
        state ^= state >> _HASH_SHIFT
    return state
