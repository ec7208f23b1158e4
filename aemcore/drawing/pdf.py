"""A document as an A4 PDF, typeset by Typst, the same byte for byte on every run.

The document reaches the template as JSON, so none of its text is ever read as Typst's markup.
"""

import json
import shutil
from collections.abc import Callable
from dataclasses import asdict
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib
import typst
from matplotlib.ft2font import FT2Font
from PIL import Image

from aemcore.core.notices import Concern, notify
from aemcore.drawing.document import Block, Document, Figure, Heading, Tabular

TEMPLATE = Path(__file__).with_name("pdf_assets") / "report.typ"
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
PICTURE_BYTES = 26e6  # of all pictures together: text and tables leave the file under 30 MB
JPEG_QUALITIES = (88, 75, 60)
LARGEST_SIDE = 2600  # pixels: about 250 to the inch across a landscape page
TABLE_WIDTH = 108  # in characters
CELL_PADDING = 4  # in characters


def write_pdf(document: Document, path: Path, locate: Callable[[str], Path]) -> None:
    """``locate`` gives the present path of a figure's file."""
    items = [(n, item) for n, item in document.flattened() if getattr(item, "printed", True)]
    files = [item.file for _, item in items if isinstance(item, Figure)]
    files = list(dict.fromkeys([*filter(None, [document.logo]), *files]))
    with TemporaryDirectory(dir=path.parent) as name:
        folder, room, pictures = Path(name), PICTURE_BYTES, {}
        for position, file in enumerate(files):
            pictures[file] = f"{position}.jpg"
            content = _jpeg(locate(file), room / (len(files) - position))
            room -= (folder / pictures[file]).write_bytes(content)
        data = {
            "title": document.title,
            "subtitle": document.subtitle,
            "imprint": document.imprint,
            "logo": document.logo,
            "pictures": pictures,
            "opening": len(document.opening),
            "items": [_plain(number, item) for number, item in items],
        }
        text = json.dumps(data, ensure_ascii=False)
        _warn_of_missing_characters(text)
        (folder / "document.json").write_text(text, encoding="utf-8", errors="replace")
        source = shutil.copyfile(TEMPLATE, folder / TEMPLATE.name)
        path.write_bytes(typst.compile(source, font_paths=[FONTS], ignore_system_fonts=True))


def _plain(number: str, item: Heading | Block) -> dict[str, Any]:
    plain = asdict(item) | {"number": number}
    if isinstance(item, Tabular):
        plain |= {"numeric": item.numeric, "widths": _column_widths(item)}
    return plain


def _jpeg(path: Path, allowance: float) -> bytes:
    """The best picture of no more than ``allowance`` bytes. Quality gives way before size."""
    with Image.open(path) as file:
        picture = file.convert("RGB")
    picture.thumbnail((LARGEST_SIDE, LARGEST_SIDE))
    while True:
        for quality in JPEG_QUALITIES:
            content = BytesIO()
            picture.save(content, "JPEG", quality=quality, subsampling=0)
            if content.tell() <= allowance or min(picture.size) < 100:
                return content.getvalue()
        picture.thumbnail((0.8 * picture.width, 0.8 * picture.height))


def _column_widths(table: Tabular) -> list[float]:
    """As a browser does it: each column gets its longest word, and the rest goes by need."""
    least, wanted = [], []
    for cells in zip(table.header, *table.rows, strict=True):
        longest = max((len(word) for cell in cells for word in cell.split()), default=0)
        capitals = 1.3 if any(cell[:4].isupper() for cell in cells) else 1  # they are wider
        least.append(min(capitals * longest + CELL_PADDING, 0.4 * TABLE_WIDTH))
        wanted.append(max(max(map(len, cells)) + CELL_PADDING, least[-1]))
    if sum(wanted) <= TABLE_WIDTH or sum(least) >= TABLE_WIDTH:
        return wanted if sum(wanted) <= TABLE_WIDTH else least
    share = (TABLE_WIDTH - sum(least)) / (sum(wanted) - sum(least))
    return [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]


def _warn_of_missing_characters(text: str) -> None:
    """DejaVu Sans is the figures' font, and the one that the PDF falls back on."""
    known = FT2Font(str(FONTS / "DejaVuSans.ttf")).get_charmap()
    if missing := "".join(
        c for c in dict.fromkeys(text) if ord(c) not in known and not c.isspace()
    ):
        notify(
            Concern.PRODUCTS,
            f"The font of the figures and the PDF has no '{missing[:40]}', so they show boxes.",
            "Spell the survey's names and the report's text in Latin, Greek or Cyrillic letters.",
        )
