"""Writes a PNG. Pillow tries every filter on every row, which takes most of a figure's time."""

import struct
from pathlib import Path

import numpy as np
from isal import isal_zlib as zlib
from PIL import Image

COMPRESSION = 2  # figures are mostly flat colour, which packs about as well without a filter
INCHES_PER_METRE = 1 / 0.0254


def write_png(path: Path, picture: Image.Image, dpi: int) -> None:
    pixels = np.asarray(picture.convert("RGB")).reshape(picture.height, -1)
    rows = np.pad(pixels, ((0, 0), (1, 0)))  # each starts with its filter: 0 for none
    density = round(dpi * INCHES_PER_METRE)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", *picture.size, 8, 2, 0, 0, 0),  # 8-bit RGB
        b"pHYs" + struct.pack(">IIB", density, density, 1),
        b"IDAT" + zlib.compress(rows.data, COMPRESSION),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
