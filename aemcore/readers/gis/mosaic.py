"""Lists the files that a GDAL virtual file (.vrt) is made of. It needs no GDAL, so it is quick."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from aemcore.core.errors import InputError, refusing

_SOURCE_TAGS = {"SourceFilename", "SourceDataset", "SrcDataSource"}
_ARCHIVE = re.compile(r"^(/vsi(zip|gzip|tar|7z)/)+")
_SUBDATASET = re.compile(r'^\w{2,}:"?([^":]+)"?:')  # as in NETCDF:"tile.nc":height
_REMOTE = re.compile(r"/vsi(curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)\w*[/?]|\w://")


def with_tiles(path: Path) -> list[Path]:
    """The file and, if it is a mosaic, those of its tiles that exist, at any depth."""
    found, seen = [path], {path.resolve()}
    for item in found:  # which grows
        for tile in _tiles(item) if item.suffix.casefold() == ".vrt" else ():
            if tile.resolve() not in seen:
                seen.add(tile.resolve())
                found.append(tile)
    return found


def _tiles(mosaic: Path) -> Iterator[Path]:
    faults = ElementTree.ParseError, LookupError, ValueError
    with refusing(f"{mosaic}: is no whole .vrt file", "Build it again.", *faults):
        elements = ElementTree.parse(mosaic).iter()
    for element in (each for each in elements if each.tag in _SOURCE_TAGS):
        name = (element.text or "").strip()
        if _REMOTE.search(name):
            raise InputError(
                f"{mosaic}: takes {name} from a network, where a change would go unnoticed. "
                "Download its tiles, and build the mosaic from the copies."
            )
        name = _ARCHIVE.sub("", inner[1] if (inner := _SUBDATASET.match(name)) else name)
        flags = {key.casefold(): value for key, value in element.items()}
        folder = mosaic.parent if flags.get("relativetovrt", "0") != "0" else Path.cwd()
        tile = folder / name.replace("\\", os.sep)
        yield from (item for item in (tile, *tile.parents) if item.is_file())  # or its archive
