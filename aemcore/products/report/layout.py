"""Where the report and its figures lie, and which of the figures each chapter and the PDF hold."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from aemcore.drawing.document import Block, Chapter, Figure, Paragraph

REPORT_FOLDER = "report"
HTML_FILE = f"{REPORT_FOLDER}/index.html"
PDF_FILE = f"{REPORT_FOLDER}/report.pdf"
LOGO_FILE = f"{REPORT_FOLDER}/logo.png"

WAVEFORM_FIGURE = "figures/waveforms.png"
CONVERGENCE_FIGURE = "figures/convergence.png"
DISTRIBUTIONS_FIGURE = "figures/distributions.png"
LOCATION_FIGURE = "figures/QC_maps/location.png"
RESIDUAL_FIGURE = "figures/QC_maps/residual.png"
DOI_FIGURE = "figures/QC_maps/doi_standard.png"

logger = logging.getLogger(__name__)

DEFAULT_LINES = 12


def figures_in(chapters: Sequence[Chapter]) -> Iterator[Figure]:
    for chapter in chapters:
        yield from (block for block in chapter.blocks if isinstance(block, Figure))
        yield from figures_in(chapter.chapters)


def line_of(block: Block) -> int | None:
    """The flight line, if this is a section of one."""
    match = isinstance(block, Figure) and re.match(r"figures/sections/line_(-?\d+)", block.file)
    return int(match[1]) if match else None


def without(chapters: Sequence[Chapter], moved: Sequence[Figure]) -> list[Chapter]:
    return _edited(chapters, lambda blocks: [block for block in blocks if block not in moved])


def with_lines(chapters: Sequence[Chapter], wanted: Sequence[int] | None) -> list[Chapter]:
    """Leave the sections of other lines to the HTML. By default some are chosen, evenly."""
    lines = sorted({line for one in figures_in(chapters) if (line := line_of(one)) is not None})
    if wanted is None:
        places = np.linspace(0, len(lines) - 1, min(len(lines), DEFAULT_LINES))
        wanted = [lines[round(place)] for place in places]
    if unknown := sorted({*wanted} - {*lines}):
        logger.warning(
            "`report.lines` names lines that have no section: %s. The report's table of the flight "
            "lines has those that can be chosen.",
            ", ".join(map(str, unknown)),
        )
    left_out = {*lines} - {*wanted}

    def choose(blocks: Sequence[Block]) -> list[Block]:
        own = {line_of(block) for block in blocks} - {None}
        if not own & left_out:
            return list(blocks)
        note = Paragraph(
            f"The PDF holds the sections of {len(own - left_out):,} of the {len(own):,} lines. The "
            "HTML report shows them all, and each is delivered as a picture."
        )
        marked = (
            replace(one, printed=False)
            if isinstance(one, Figure) and line_of(one) in left_out
            else one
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
