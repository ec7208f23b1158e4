"""What the later parts of a delivery take from the first: its header, and its columns' names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from aemcore.formats.tables.table_file import ABSENT, TableFile, open_table


def open_parts(paths: Sequence[Path]) -> list[TableFile]:
    """A table that was split by rows has its header in the first part only."""
    first, *others = map(open_table, paths)
    return [first, *(_with_header(table, first) for table in others)]


def namesakes(columns: list[int], source: TableFile, target: TableFile) -> list[int] | None:
    """Where ``source``'s columns lie in ``target``; None unless each name is once in both."""
    own, other = ([name.casefold() for name in table.names] for table in (source, target))
    names = [own[column] for column in columns if column != ABSENT] if own else [""]
    if not all(name and own.count(name) == other.count(name) == 1 for name in names):
        return None
    return [ABSENT if column == ABSENT else other.index(own[column]) for column in columns]


def _with_header(table: TableFile, first: TableFile) -> TableFile:
    layout = table.layout
    if layout.names or layout.unmatched_names or layout.width != first.layout.width:
        return table
    notes = layout.notes or first.layout.notes
    return replace(table, layout=replace(layout, names=first.names, notes=notes))
