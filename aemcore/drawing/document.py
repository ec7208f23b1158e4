"""The document model that the HTML and the PDF are both made from. All its text is plain text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import isfinite
from pathlib import Path
from string import ascii_uppercase
from typing import Any, Literal

from pydantic import TypeAdapter

UNKNOWN = "\N{EN DASH}"  # the cell of a value that is not known

Place = Literal["survey", "system", "method", "results", "quality", "limits", "appendix"]

FRAGMENT = "fragment.json"


@dataclass(frozen=True)
class Paragraph:
    text: str
    notice: bool = False  # set apart, as something that the reader must not miss
    see: tuple[str, ...] = ()  # tables' keys, figures' files and chapters' titles to cite
    type: Literal["paragraph"] = "paragraph"


@dataclass(frozen=True)
class Span:
    text: str
    bold: bool = False
    italic: bool = False
    code: bool = False


@dataclass(frozen=True)
class Prose:
    """Text with emphasis: a paragraph, an item of a list, or a heading without a number."""

    spans: Sequence[Span]
    style: Literal["body", "heading", "code"] = "body"
    depth: int = 0  # how many lists or quotations it stands in
    marker: str = ""  # the bullet or number before it
    type: Literal["prose"] = "prose"


@dataclass(frozen=True)
class Tabular:
    """Cells are text, formatted already. Columns of numbers are set flush right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    key: str = ""  # by which a paragraph cites it
    type: Literal["table"] = "table"

    @classmethod
    def of(
        cls, caption: str, formats: Mapping[str, str], rows: Iterable[Iterable[Any]], key: str = ""
    ) -> "Tabular":
        """``formats`` has each column's heading, and how its values are written, such as ",.2f"."""
        cells = [[*map(_cell, row, formats.values())] for row in rows]
        return cls(caption, list(formats), cells, key)

    @classmethod
    def side_by_side(
        cls, caption: str, corner: str, columns: Mapping[str, Mapping[str, str]], key: str
    ) -> "Tabular":
        """From columns by their headings, which all have a cell for each of the same items."""
        items = next(iter(columns.values()))
        rows = [[item, *(cells[item] for cells in columns.values())] for item in items]
        return cls(caption, [corner, *columns], rows, key)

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
    printed: bool = True  # if not, only the HTML has it, without a number
    line: int | None = None  # of a flight line's section, if the PDF holds only some lines'
    type: Literal["figure"] = "figure"


Block = Paragraph | Prose | Tabular | Figure


@dataclass(frozen=True)
class Chapter:
    """A heading, what stands under it, and then its subchapters."""

    title: str
    blocks: Sequence[Block] = ()
    chapters: Sequence["Chapter"] = ()
    new_page: bool = False
    place: Place = "appendix"  # of a fragment's chapter: the part of the report that takes it
    finding: str = ""  # of a fragment's chapter: a sentence or two for the report's summary

    def all_blocks(self) -> Iterator[Block]:
        """Its own, and then those of its subchapters."""
        yield from self.blocks
        for inner in self.chapters:
            yield from inner.all_blocks()


@dataclass(frozen=True)
class Heading:
    """A chapter's title, as ``Document.flattened`` gives it."""

    text: str
    level: int  # from 1
    new_page: bool
    type: Literal["heading"] = "heading"


Numbered = tuple[str, Heading | Block]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    opening: Sequence[Block]  # before the table of contents
    chapters: Sequence[Chapter]
    appendices: Sequence[Chapter] = ()
    imprint: Sequence[tuple[str, str]] = ()  # of the title page, such as ("Date", "April 2026")
    logo: str | None = None  # a PNG, named as a figure's file is

    def flattened(self) -> list[Numbered]:
        """Everything in reading order, with its number: "2.1", "A", "Table 3", "Figure 4" or ""."""
        counters = {"table": count(1), "figure": count(1)}

        def numbered(blocks: Sequence[Block]) -> Iterator[Numbered]:
            for block in blocks:
                counter = counters.get(block.type) if getattr(block, "printed", True) else None
                yield f"{block.type.capitalize()} {next(counter)}" if counter else "", block

        def walk(chapter: Chapter, number: str) -> Iterator[Numbered]:
            yield number, Heading(chapter.title, number.count(".") + 1, chapter.new_page)
            yield from numbered(chapter.blocks)
            for position, inner in enumerate(chapter.chapters, 1):
                yield from walk(inner, f"{number}.{position}")

        items = list(numbered(self.opening))
        for position, chapter in enumerate(self.chapters, 1):
            items += walk(chapter, str(position))
        for position, chapter in enumerate(self.appendices):
            items += walk(replace(chapter, new_page=True), ascii_uppercase[position])
        return _with_citations(items)


def _with_citations(items: list[Numbered]) -> list[Numbered]:
    """End each paragraph with the numbers of what it cites, where the document has that."""
    names: dict[str, str] = {}
    for number, item in items:
        if isinstance(item, Heading):
            names.setdefault(
                item.text, f"{'Section' if number[0].isdigit() else 'Appendix'} {number}"
            )
        elif number and isinstance(item, Tabular | Figure):
            names.setdefault(item.key if isinstance(item, Tabular) else item.file, number)

    def cited(item: Heading | Block) -> Heading | Block:
        if isinstance(item, Paragraph) and (found := [names[k] for k in item.see if k in names]):
            return replace(item, text=f"{item.text.removesuffix('.')} ({', '.join(found)}).")
        return item

    return [(number, cited(item)) for number, item in items]


def bullet(text: str, lead: str = "") -> Prose:
    """An item of a list. Any ``lead`` comes first, in bold."""
    return Prose([*[Span(lead, bold=True)] * bool(lead), Span(text)], depth=1, marker="\N{BULLET}")


def number_cell(value: float, decimals: int = 0) -> str:
    """A number for a table, with its thousands marked."""
    return _cell(value, f",.{decimals}f")


def _cell(value: Any, form: str) -> str:
    if isinstance(value, str):  # written already
        return str(value)
    if value is None or (form and not isfinite(value)):
        return UNKNOWN
    return format(float(value), f"z{form}") if form else str(value)


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "").removesuffix(" %"))
    except ValueError:
        return cell in ("", UNKNOWN)
    return True


@dataclass(frozen=True)
class _Fragment:
    version: Literal[1]
    chapters: list[Chapter]


def write_fragment(entry: Path, chapters: Sequence[Chapter]) -> None:
    """Store chapters in an entry's folder. Their figures must be published by some stage."""
    document = TypeAdapter(_Fragment).dump_json(_Fragment(1, list(chapters)), indent=1)
    (entry / FRAGMENT).write_bytes(document + b"\n")


def read_fragment(entry: Path) -> list[Chapter]:
    return TypeAdapter(_Fragment).validate_json((entry / FRAGMENT).read_bytes()).chapters
