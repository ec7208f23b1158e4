"""The type, tables and pictures of the PDF."""

from functools import cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from xml.sax.saxutils import escape

from PIL import Image
from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from aemcore.report.document import Table

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
INK, MUTED, ACCENT = HexColor("#1c2430"), HexColor("#5b6472"), HexColor("#14507a")
RULE, TINT = HexColor("#d9dde3"), HexColor("#f4f6f8")
CELL_PADDING, BLOCK_GAP = 5.0, 14.0  # points
JPEG_QUALITY = 80

BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=9, leading=13, textColor=INK, spaceAfter=7)
NOTICE = ParagraphStyle(
    "notice",
    BODY,
    backColor=HexColor("#fdf5e3"),
    borderPadding=6,
    leftIndent=6,
    rightIndent=6,
    spaceBefore=12,
    spaceAfter=16,
)
TITLE = ParagraphStyle("title", BODY, fontName=BOLD, fontSize=22, leading=27, textColor=ACCENT)
SUBTITLE = ParagraphStyle("subtitle", BODY, fontSize=12, leading=16, textColor=MUTED, spaceAfter=14)
HEADINGS = [
    ParagraphStyle(f"heading{size}", TITLE, fontSize=size, leading=1.25 * size, spaceBefore=size)
    for size in (14, 11, 9.5)
]
CAPTION = ParagraphStyle("caption", BODY, fontSize=8, leading=11, textColor=MUTED, spaceAfter=4)
CELL = ParagraphStyle("cell", BODY, fontSize=7.5, leading=10, spaceAfter=0)
_CELL_STYLES = {
    (is_header, is_number): ParagraphStyle(
        "cell", CELL, fontName=BOLD if is_header else REGULAR, alignment=TA_RIGHT * is_number
    )
    for is_header in (False, True)
    for is_number in (False, True)
}


@cache
def register_fonts() -> None:
    """Use matplotlib's DejaVu Sans: the PDF's built-in fonts have no macrons."""
    package = find_spec("matplotlib")  # found without the cost of importing it
    assert package is not None and package.origin is not None
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, folder / f"{name}.ttf"))
    pdfmetrics.registerFontFamily(REGULAR, normal=REGULAR, bold=BOLD)


def missing_characters(text: str) -> str:
    """Those characters of a text that the font of the PDF and the figures cannot draw."""
    register_fonts()
    known = pdfmetrics.getFont(REGULAR).face.charToGlyph
    return "".join(dict.fromkeys(c for c in text if ord(c) not in known and not c.isspace()))


def plain(text: str, style: ParagraphStyle) -> platypus.Paragraph:
    """A paragraph of text that ReportLab will not read as markup."""
    return platypus.Paragraph(escape(text), style)


def caption(number: str, text: str) -> platypus.Paragraph:
    return platypus.Paragraph(f"<b>{number}.</b> {escape(text)}", CAPTION)


def table(content: Table, width: float) -> platypus.Table:
    """A table ``width`` points wide, which repeats its header on each page."""
    numeric, widths = content.numeric, _column_widths(content, width)
    cells = [
        [
            plain(text, _CELL_STYLES[position == 0, is_number])
            for text, is_number in zip(row, numeric, strict=True)
        ]
        for position, row in enumerate([content.header, *content.rows])
    ]
    whole, header = ((0, 0), (-1, -1)), ((0, 0), (-1, 0))
    style = [
        ("FONTNAME", *whole, REGULAR),
        ("VALIGN", *whole, "TOP"),
        ("VALIGN", *header, "BOTTOM"),
        ("LEFTPADDING", *whole, CELL_PADDING),
        ("RIGHTPADDING", *whole, CELL_PADDING),
        ("TOPPADDING", *whole, 2),
        ("BOTTOMPADDING", *whole, 2.5),
        ("BACKGROUND", *header, TINT),
        ("LINEBELOW", *whole, 0.4, RULE),
        ("LINEBELOW", *header, 0.6, INK),
    ]
    return platypus.LongTable(
        cells, widths, style=style, repeatRows=1, splitInRow=1, spaceAfter=BLOCK_GAP
    )


def _column_widths(content: Table, width: float) -> list[float]:
    """As a browser does it: each column gets its longest word, and the rest goes by need."""

    def measure(text: str, font: str = REGULAR) -> float:
        return pdfmetrics.stringWidth(text, font, CELL.fontSize) + 2 * CELL_PADDING + 1

    least, wanted = [], []
    for heading, *cells in zip(content.header, *content.rows, strict=True):
        words = [measure(word) for cell in cells for word in cell.split()]
        words += [measure(word, BOLD) for word in heading.split()]
        least.append(min(max(words, default=measure("")), width / 2))
        wanted.append(max(measure(heading, BOLD), *map(measure, cells), least[-1]))
    if sum(wanted) <= width or sum(least) >= width:
        basis = wanted if sum(wanted) <= width else least
        return [column * width / sum(basis) for column in basis]
    share = (width - sum(least)) / (sum(wanted) - sum(least))
    return [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]


class Picture(platypus.Flowable):
    """A PNG that fills a box, centred. It is read only while it is drawn, to spare memory."""

    def __init__(self, path: Path, width: float, height: float) -> None:
        super().__init__()
        self._path, self.hAlign = path, "CENTER"
        with Image.open(path) as picture:
            scale = min(width / picture.width, height / picture.height)
            self.width, self.height = picture.width * scale, picture.height * scale

    def draw(self) -> None:
        # A JPEG goes into a PDF as it is; any other picture is compressed again, slowly.
        jpeg = BytesIO()
        with Image.open(self._path) as picture:
            picture.convert("RGB").save(jpeg, "JPEG", quality=JPEG_QUALITY, subsampling=0)
        jpeg.seek(0)
        reader = ImageReader(jpeg)
        # ReportLab names a picture by a hash of this, and would decode the JPEG to get it.
        reader.getRGBData, reader._dataA = jpeg.getvalue, None
        self.canv.drawImage(reader, 0, 0, self.width, self.height)
