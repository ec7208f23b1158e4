"""Writes a release's zip, whose bytes depend on its files alone."""

import shutil
import zipfile
from collections import deque
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

from isal import isal_zlib

ZIP_DATE = (1980, 1, 1, 0, 0, 0)  # the earliest that a zip can hold
ALREADY_COMPRESSED = {".png", ".jpg", ".tif", ".pdf", ".nc", ".gz", ".zip"}
PIECE_BYTES = 2**20
PIECES_AHEAD = 16
LAST_BLOCK = b"\x03\x00"  # an empty one, which ends a deflate stream


def write_zip(archive: Path, folder: Path, names: list[str], threads: int) -> None:
    """Pack the files ``names`` within ``folder``, in that order."""
    with ThreadPoolExecutor(threads) as pool, zipfile.ZipFile(archive, "w") as file:
        for name in names:
            member = zipfile.ZipInfo(name, ZIP_DATE)
            member.external_attr = 0o100644 << 16  # a plain file, readable by all
            member.file_size = (folder / name).stat().st_size
            if Path(name).suffix not in ALREADY_COMPRESSED:
                member.compress_type = zipfile.ZIP_DEFLATED
            with (folder / name).open("rb") as source, file.open(member, "w") as target:
                if member.compress_type == zipfile.ZIP_DEFLATED:
                    # Many times as fast as zlib, but zipfile has no public way to take it.
                    target._compressor = _Deflater(pool)  # type: ignore[attr-defined]
                shutil.copyfileobj(source, target, PIECE_BYTES)


class _Deflater:
    """A compressor like zlib's that packs each piece by itself, and so several at once."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool
        self._pending: deque[Future[bytes]] = deque()

    def compress(self, piece: bytes) -> bytes:
        self._pending.append(self._pool.submit(_deflate, piece))
        return self._pending.popleft().result() if len(self._pending) > PIECES_AHEAD else b""

    def flush(self) -> bytes:
        return b"".join(packed.result() for packed in self._pending) + LAST_BLOCK


def _deflate(piece: bytes) -> bytes:
    """Blocks that end on a whole byte, so that those of the next piece can follow."""
    compressor = isal_zlib.compressobj(1, wbits=-15)
    return compressor.compress(piece) + compressor.flush(isal_zlib.Z_FULL_FLUSH)
