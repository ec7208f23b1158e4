"""A document as an A4 PDF, the same byte for byte on every run."""

from collections.abc import Callable, Iterator
from pathlib import Path

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from aemcore.report import pdf_parts as parts
from aemcore.report.document import Block, Document, Figure, Heading, Paragraph, Table

MARGINS = {"portrait": 18 * mm, "landscape": 12 * mm}
PAGE_SIZES = {"portrait": A4, "landscape": landscape(A4)}
FOOTER = 7 * mm  # above the bottom margin
CAPTION_ROOM = 10 * mm
HEADING_ROOM = 45 * mm  # what must fit under a heading, and what a tall figure leaves for one
CONTENTS_LEVELS = 2
CONTENTS_LINE = 13.0  # points


def write_pdf(document: Document, path: Path, locate: Callable[[str], Path]) -> None:
    """``locate`` gives the present path of a figure's file."""
    parts.register_fonts()
    rl_config.useA85 = 0  # encoding pictures as text is slow, and a quarter larger
    footer = f"{document.title}  ·  {document.subtitle}"
    template = platypus.BaseDocTemplate(
        str(path),
        pageTemplates=[_page_template(shape, footer) for shape in PAGE_SIZES],
        title=document.title,
        subject=document.subtitle,
        author="",
        creator="aemcore",
        invariant=True,
        initialFontName=parts.REGULAR,
    )
    template.build(list(_story(document, locate)))


def _text_area(shape: str) -> tuple[float, float]:
    (width, height), margin = PAGE_SIZES[shape], MARGINS[shape]
    return width - 2 * margin, height - 2 * margin - FOOTER


def _page_template(shape: str, footer: str) -> platypus.PageTemplate:
    margin, (width, height) = MARGINS[shape], _text_area(shape)

    def draw_footer(canvas: Canvas, _: object) -> None:
        natural = canvas.stringWidth(footer, parts.REGULAR, 1)
        canvas.setFillColor(parts.MUTED)
        canvas.setFont(parts.REGULAR, min(7.5, (width - 15 * mm) / natural))
        canvas.drawString(margin, margin - 2 * mm, " ".join(footer.splitlines()))
        canvas.setFont(parts.REGULAR, 7.5)
        canvas.drawRightString(margin + width, margin - 2 * mm, str(canvas.getPageNumber()))

    frame = platypus.Frame(margin, margin + FOOTER, width, height, 0, 0, 0, 0)
    return platypus.PageTemplate(shape, [frame], onPageEnd=draw_footer, pagesize=PAGE_SIZES[shape])


def _story(document: Document, locate: Callable[[str], Path]) -> Iterator[platypus.Flowable]:
    items = document.flattened()
    yield parts.plain(document.title, parts.TITLE)
    yield parts.plain(document.subtitle, parts.SUBTITLE)
    shape = "portrait"
    for position, (number, item) in enumerate(items):
        opens_body = position == len(document.opening)
        if opens_body:
            yield from _contents(items)
        needed = "landscape" if isinstance(item, Figure) and item.wide else "portrait"
        if needed != shape or opens_body or (isinstance(item, Heading) and item.new_page):
            shape = needed
            yield platypus.NextPageTemplate(shape)
            yield platypus.PageBreak()
        if isinstance(item, Heading):
            yield platypus.CondPageBreak(HEADING_ROOM)
            yield _ChapterTitle(number, item)
        else:
            yield from _block(number, item, shape, locate)


def _block(
    number: str, block: Block, shape: str, locate: Callable[[str], Path]
) -> Iterator[platypus.Flowable]:
    width, height = _text_area(shape)
    if isinstance(block, Paragraph):
        yield parts.plain(block.text, parts.NOTICE if block.notice else parts.BODY)
    elif isinstance(block, Table):
        yield platypus.CondPageBreak(HEADING_ROOM / 2)
        yield parts.caption(number, block.caption)
        yield parts.table(block, width)
    else:
        room = height - CAPTION_ROOM - (0 if block.wide else HEADING_ROOM)
        picture = parts.Picture(locate(block.file), width, room)
        caption = parts.caption(number, block.caption)
        caption.spaceAfter = parts.BLOCK_GAP
        yield platypus.KeepTogether([picture, caption])


def _contents(items: list[tuple[str, Heading | Block]]) -> Iterator[platypus.Flowable]:
    yield parts.plain("Contents", parts.HEADINGS[1])
    for number, item in items:
        if isinstance(item, Heading) and item.level <= CONTENTS_LEVELS:
            yield _ContentsLine(number, item)


class _ChapterTitle(platypus.Flowable):
    """A heading that also gives the bookmarks and the table of contents their page."""

    def __init__(self, number: str, heading: Heading) -> None:
        super().__init__()
        self._number, self._heading = number, heading
        self.style = parts.HEADINGS[min(heading.level, len(parts.HEADINGS)) - 1]
        self._text = parts.plain(f"{number}\N{NO-BREAK SPACE} {heading.text}", self.style)

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        self.width, self.height = self._text.wrap(width, height)
        return self.width, self.height

    def draw(self) -> None:
        canvas, number = self.canv, self._number
        self._text.drawOn(canvas, 0, 0)
        canvas.bookmarkHorizontal(number, 0, self.height)
        canvas.addOutlineEntry(f"{number} {self._heading.text}", number, self._heading.level - 1)
        # The contents show this form, which spares a second pass over all the pictures.
        canvas.beginForm(f"page{number}", -20 * mm, -CONTENTS_LINE, 0, CONTENTS_LINE)
        canvas.setFont(parts.REGULAR, parts.BODY.fontSize)
        canvas.drawRightString(0, 0, str(canvas.getPageNumber()))
        canvas.endForm()


class _ContentsLine(platypus.Flowable):
    def __init__(self, number: str, heading: Heading) -> None:
        super().__init__()
        self._number, self._heading = number, heading
        self.width, self.height = _text_area("portrait")[0], CONTENTS_LINE

    def draw(self) -> None:
        canvas, indent = self.canv, 8 * mm * (self._heading.level - 1)
        canvas.setFillColor(parts.INK)
        canvas.setFont(parts.REGULAR, parts.BODY.fontSize)
        canvas.drawString(indent, 0, self._number)
        canvas.drawString(indent + 8 * mm + indent / 4, 0, self._heading.text)
        canvas.linkRect("", self._number, (0, -3, self.width, CONTENTS_LINE - 3), relative=1)
        canvas.translate(self.width, 0)
        canvas.doForm(f"page{self._number}")
