"""The one place that decodes text: gzip, byte-order marks, UTF-16, code pages and line ends."""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from aemcore.core.errors import InputError, refusing, suggest
from aemcore.core.notices import Concern, Gravity, notify

MAX_LINE_BYTES = 1_000_000
MAX_DOCUMENT_BYTES = 100_000_000  # of a file that is read whole; tables stream, and have no limit
FIRST_BLOCK_BYTES = 1 << 18  # small, so that a look at the first rows is quick
BLOCK_BYTES = 1 << 23

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ASK_FOR_XYZ = "Ask the contractor for the Workbench XYZ export with its .alc and .gex."
_CLOSED_FORMATS = {
    ".skb": f"raw SkyTEM data, whose layout is not public. {_ASK_FOR_XYZ}",
    ".geo": "a SkyTEM geometry file, whose layout is only partly public. Ask for the .gex.",
    ".gdb": "a Geosoft or Workbench database, whose layout is not public. Ask for an XYZ, CSV or "
    "ASEG-GDF2 export from Geosoft, or for Workbench's _dat.xyz or AVG export, with the .gex.",
    ".grd": "a Geosoft grid, whose layout is not public. Ask for it as a GeoTIFF.",
    ".tem": "a .tem file of soundings, as AarhusInv, SPIA or Maxwell use, which is not supported. "
    "Give a SkyTEM survey's XYZ, or Workbench's _dat.xyz export of it, with the .gex.",
    ".usf": "a file of ground TEM soundings, which is not supported. Give a SkyTEM survey's XYZ.",
    ".xlsx": "a spreadsheet. Save it as CSV.",
    ".xls": "a spreadsheet. Save it as CSV.",
    ".zip": "an archive. Unpack it and name the files inside.",
}
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"([+-]?[1-9]\d{0,2}([ ',.\u2019\u202f])\d{3}(?:\2\d{3})*)([.,]\d+)?")
_CODE_PAGE = "aemcore-cp1252"  # a way to handle errors: only what is not UTF-8 is read so
_TO_PYTHON = str.maketrans(",dD", ".ee")

TOLERATED_SHARE = 0.05
TOLERATED_COUNT = 3  # whatever their share, unless nothing else is left


def read_text(path: Path, limit: int = MAX_DOCUMENT_BYTES) -> str:
    """A whole text file, however it was saved, with a line feed at the end of each line."""
    blocks, size = [], 0
    for block in read_blocks(path):
        size += len(block)
        if size > limit:
            raise InputError(
                f"{path}: is larger than {limit // 10**6} MB, the limit for this kind "
                "of file. Check that the right file is named."
            )
        blocks.append(block)
    return b"".join(blocks).decode()


def read_blocks(path: Path) -> Iterator[bytes]:
    """Stream a text file as blocks of whole lines in UTF-8. Only the last may lack a line feed."""
    rest, warned = b"", False
    for chunk in _with_line_feeds(_narrowed(path, _chunks(path))):
        whole, end, rest = (rest + chunk).rpartition(b"\n")
        _check_line_lengths(path, whole, rest)
        if end:
            block, warned = _as_utf8(path, whole + end, warned)
            yield block
    rest = rest.rstrip(b"\x00\x1a")  # padding, and the end-of-file mark of DOS
    if rest:
        yield _as_utf8(path, rest, warned)[0]


def first_lines(path: Path) -> list[str]:
    """The lines of a file's first block, which is quick to read."""
    return next(read_blocks(path), b"").decode().split("\n")


def read_start(path: Path, size: int) -> bytes:
    """The first bytes of a file that is in no closed format, as they are on disk."""
    require_file(path)
    with refusing(f"{path}: cannot be read", "Check access.", OSError), path.open("rb") as file:
        return file.read(size)


def require_file(path: Path) -> None:
    """Refuse a path that is missing, a folder, or in a format that nobody else can read."""
    if path.suffix.lower() in _CLOSED_FORMATS and path.exists():
        raise InputError(f"{path}: this is {_CLOSED_FORMATS[path.suffix.lower()]}")
    if path.is_dir():
        raise InputError(
            f"{path}: is a folder. Name the files in it. If it is a Workbench workspace, whose "
            "layout is not public, export _dat.xyz or _inv.xyz files from it."
        )
    if not path.exists():
        nearby = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"{path}: no such file.{suggest(path.name, nearby) or ' Check the path.'}")


def plain_name(path: Path) -> Path:
    """The path without a final .gz."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def plain_suffix(path: Path) -> str:
    """The suffix before any .gz, in lower case."""
    return plain_name(path).suffix.lower()


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file beside ``path`` with its stem and this suffix, in any letter case."""
    name = (plain_name(path).stem + suffix).casefold()
    beside = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
    return next((file for file in beside if file.name.casefold() == name and file.is_file()), None)


def to_number(token: str) -> float | None:
    """A finite number, also with a decimal comma or a Fortran exponent; None for other text."""
    token = token.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(token):
        return None
    value = float(token.translate(_TO_PYTHON))
    return value if math.isfinite(value) else None


def to_grouped_number(token: str) -> float | None:
    """As ``to_number``, also with marks between the thousands. A lone mark is the decimal one."""
    value = to_number(token)
    return to_number(ungrouped(token)) if value is None else value


def ungrouped(token: str) -> str:
    """A number without the marks between its thousands. One mark before three digits is such."""
    grouped = _THOUSANDS.fullmatch(token)
    if grouped is None or (grouped[3] or "").startswith(grouped[2]):
        return token
    return grouped[1].replace(grouped[2], "") + (grouped[3] or "")


def _chunks(path: Path) -> Iterator[bytes]:
    is_gzip = read_start(path, 2) == b"\x1f\x8b"
    faults = OSError, EOFError, zlib.error
    with (
        refusing(f"{path}: is damaged or cut off", "Copy it again.", *faults),
        gzip.GzipFile(path) if is_gzip else path.open("rb") as file,
    ):
        size = FIRST_BLOCK_BYTES
        while chunk := file.read(size):
            yield chunk
            size = BLOCK_BYTES


def _narrowed(path: Path, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Drop a byte-order mark, and turn UTF-16 and UTF-32 into UTF-8."""
    first = next(chunks, b"")
    encoding = _wide_encoding(first)
    if encoding is None:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield decoder.decode(first).encode()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
    except UnicodeError:
        raise InputError(
            f"{path}: starts as {encoding.upper()} text but is not. Save it again as UTF-8."
        ) from None


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 shows by a zero in every other byte.
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    held = b""  # carriage returns whose line feed may open the next chunk
    for chunk in chunks:
        chunk = held + chunk
        body = chunk[:-2] + chunk[-2:].rstrip(b"\r")
        held = chunk[len(body) :]
        if b"\r" in body:
            body = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield body
    yield b"\n" * len(held)


def _check_line_lengths(path: Path, *texts: bytes) -> None:
    for text in texts:
        start = 0
        while len(text) - start > MAX_LINE_BYTES:
            start = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
            if start == 0:
                raise InputError(
                    f"{path}: has a line longer than {MAX_LINE_BYTES:,} bytes, the limit. Check "
                    "that it is a text file with one record a line."
                )


def _as_utf8(path: Path, block: bytes, warned: bool) -> tuple[bytes, bool]:
    if b"\x00" in block:
        raise InputError(
            f"{path}: holds binary data where text is expected. Export it as text, or copy it "
            "again if it is damaged."
        )
    if block.isascii():
        return block, warned
    try:
        text = block.decode()
    except UnicodeDecodeError:
        if not warned:
            said = "its letters are not UTF-8, and are read as Windows-1252. No number changes."
            cure = "If a name looks wrong, save the file as UTF-8."
            notify(Concern.ASSUMED, said, cure, place=path.name, gravity=Gravity.NOTE)
        text, warned = block.decode(errors=_CODE_PAGE), True
    # Marks also turn up inside a file that was joined from several.
    return text.replace("\ufeff", "").replace("\N{NO-BREAK SPACE}", " ").encode(), warned


def _from_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_CODE_PAGE, _from_code_page)


@dataclass
class Damage:
    """A tally of one kind of fault in one file."""

    path: Path
    cure: str
    count: int = 0
    first: tuple[int, str] | None = None  # its line, and what is wrong there

    def add(self, line: int, problem: str, count: int = 1) -> None:
        self.first = self.first or (line, problem)
        self.count += count

    def report(self, total: int) -> None:
        """Warn or refuse, given the number of rows, good and bad."""
        if self.first is None:
            return
        (line, problem), tally = self.first, f"{self.count:,} of {total:,} rows"
        if self.count >= total or self.count > max(TOLERATED_COUNT, TOLERATED_SHARE * total):
            raise InputError(
                f"{self.path}, line {line}: {problem} ({tally} are like this). {self.cure}"
            )
        said = f"{problem}. It is left out ({tally})."
        notify(Concern.GAPS, said, self.cure, place=f"{self.path.name}, line {line}")
