"""The document model that the HTML and the PDF are both made from. All its text is plain text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from math import isfinite
from typing import Literal

UNKNOWN = "\N{EN DASH}"  # the cell of a value that is not known


@dataclass(frozen=True)
class Paragraph:
    text: str
    notice: bool = False  # set apart, as something that the reader must not miss
    type: Literal["paragraph"] = "paragraph"


@dataclass(frozen=True)
class Table:
    """Cells are text, formatted already. Columns of numbers are set flush right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    type: Literal["table"] = "table"

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers only."""
        return [
            all(_is_number(row[column]) for row in self.rows) for column in range(len(self.header))
        ]


@dataclass(frozen=True)
class Figure:
    file: str  # a PNG, relative to results/, with forward slashes
    caption: str
    wide: bool = False  # in the PDF it gets a landscape page
    type: Literal["figure"] = "figure"


Block = Paragraph | Table | Figure


@dataclass(frozen=True)
class Chapter:
    """A heading, what stands under it, and then its subchapters."""

    title: str
    blocks: Sequence[Block] = ()
    chapters: Sequence["Chapter"] = ()
    new_page: bool = False


@dataclass(frozen=True)
class Heading:
    """A chapter's title, as ``Document.flattened`` gives it."""

    text: str
    level: int  # from 1
    new_page: bool
    type: Literal["heading"] = "heading"


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    opening: Sequence[Block]  # before the table of contents
    chapters: Sequence[Chapter]

    def flattened(self) -> list[tuple[str, Heading | Block]]:
        """Everything in reading order, with its number: "2.1", "Table 3", "Figure 4" or ""."""
        counters = {"table": count(1), "figure": count(1)}

        def numbered(blocks: Sequence[Block]) -> Iterator[tuple[str, Block]]:
            for block in blocks:
                counter = counters.get(block.type)
                yield f"{block.type.capitalize()} {next(counter)}" if counter else "", block

        def walk(chapters: Sequence[Chapter], above: str) -> Iterator[tuple[str, Heading | Block]]:
            for position, chapter in enumerate(chapters, 1):
                number = f"{above}{position}"
                yield number, Heading(chapter.title, number.count(".") + 1, chapter.new_page)
                yield from numbered(chapter.blocks)
                yield from walk(chapter.chapters, f"{number}.")

        return [*numbered(self.opening), *walk(self.chapters, "")]


def number_cell(value: float, decimals: int = 0) -> str:
    """A number for a table, with its thousands marked."""
    return f"{value:z,.{decimals}f}" if isfinite(value) else UNKNOWN


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "").removesuffix(" %"))
    except ValueError:
        return cell in ("", UNKNOWN)
    return True
