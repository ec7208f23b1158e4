"""Which of the figures each chapter and the PDF hold."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from aemcore.core.notices import Concern, notify
from aemcore.drawing.document import Block, Chapter, Figure, Paragraph

DEFAULT_LINES = 12


def figures_in(chapters: Sequence[Chapter]) -> Iterator[Figure]:
    for chapter in chapters:
        yield from (block for block in chapter.blocks if isinstance(block, Figure))
        yield from figures_in(chapter.chapters)


def without(chapters: Sequence[Chapter], moved: Sequence[Figure]) -> list[Chapter]:
    return _edited(chapters, lambda blocks: [block for block in blocks if block not in moved])


def with_lines(chapters: Sequence[Chapter], wanted: Sequence[int] | None) -> list[Chapter]:
    """Leave the sections of other lines to the HTML. By default some are chosen, evenly."""
    lines = sorted({one.line for one in figures_in(chapters) if one.line is not None})
    if wanted is None:
        places = np.linspace(0, len(lines) - 1, min(len(lines), DEFAULT_LINES))
        wanted = [lines[round(place)] for place in places]
    if unknown := sorted({*wanted} - {*lines}):
        notify(
            Concern.PRODUCTS,
            f"The PDF was to show lines that have no section: {', '.join(map(str, unknown))}.",
            "The report's table of the flight lines has those that `report.lines` can name.",
        )
    left_out = {*lines} - {*wanted}

    def choose(blocks: Sequence[Block]) -> list[Block]:
        own = {block.line for block in blocks if isinstance(block, Figure)} - {None}
        if not own & left_out:
            return list(blocks)
        note = Paragraph(
            f"The PDF holds the sections of {len(own - left_out):,} of the {len(own):,} lines. The "
            "HTML report shows them all, and each is delivered as a picture."
        )
        marked = (
            replace(one, printed=False) if isinstance(one, Figure) and one.line in left_out else one
            for one in blocks
        )
        return [note, *marked]

    return _edited(chapters, choose)


def _edited(
    chapters: Sequence[Chapter], edit: Callable[[Sequence[Block]], list[Block]]
) -> list[Chapter]:
    return [
        replace(one, blocks=edit(one.blocks), chapters=_edited(one.chapters, edit))
        for one in chapters
    ]
