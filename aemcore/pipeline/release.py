"""Freezes a publication as releases/<label>/, which is never changed afterwards."""

import logging
import shutil
import zipfile
from collections import deque
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

from isal import isal_zlib

from aemcore.core.errors import InputError
from aemcore.core.files import copy, replacing, share
from aemcore.pipeline.hashing import hash_file
from aemcore.pipeline.manifest import (
    MANIFEST,
    Manifest,
    checksum_line,
    checksum_name,
    read_manifest,
    verify_release,
)
from aemcore.pipeline.publish import PROVENANCE, Publication, provenance_text
from aemcore.pipeline.release_inputs import INPUTS, ReleaseInputs, write_inputs
from aemcore.products.names import safe_name

ZIP_DATE = (1980, 1, 1, 0, 0, 0)  # the earliest that a zip can hold
ALREADY_COMPRESSED = {".png", ".jpg", ".tif", ".pdf", ".nc", ".gz", ".zip"}
PIECE_BYTES = 2**20
PIECES_AHEAD = 16
LAST_BLOCK = b"\x03\x00"  # an empty one, which ends a deflate stream

logger = logging.getLogger(__name__)

RELEASES = "releases"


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
                    # zipfile has no public way to take it, and it saves a tenth of a large run.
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


def freeze(
    publication: Publication, edits: str | None, inputs: ReleaseInputs, threads: int = 1
) -> None:
    """Make the release, or find it already made. Different content under its label is refused."""
    sources, provenance = publication.contents()
    label = provenance["release"]
    folder = publication.store.directory / RELEASES / label
    if folder.exists() and any(folder.iterdir()):
        _require_same(folder, provenance["files"])
        logger.info("%s already holds these results", folder)
        return

    with replacing(folder) as partial:
        partial.mkdir()
        for name, source in sources.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            # With one release at most, so that an accident in one cannot reach another.
            (share if source.stat().st_nlink == 1 else copy)(source, partial / name)
        (partial / PROVENANCE).write_bytes(provenance_text(provenance).encode())
        manifest = Manifest(
            files=dict(sorted(provenance["files"].items()))
            | {PROVENANCE: hash_file(partial / PROVENANCE)},
            held=write_inputs(inputs, partial),
            left_out={f"{INPUTS}/{n}": sha for n, sha in inputs.hashes(left_out=True).items()},
            edits=edits,
            archive=f"{safe_name(provenance['survey'])}_{label}.zip",
            **publication.about,
        )
        (partial / MANIFEST).write_bytes(manifest.sealed().text().encode())
        archive = partial / manifest.archive
        write_zip(archive, partial, [MANIFEST, *manifest.contents], threads)
        (partial / checksum_name(archive.name)).write_bytes(checksum_line(archive).encode())
    logger.info("release %s is in %s", label, folder.resolve())


def _require_same(folder: Path, files: dict[str, str]) -> None:
    # The provenance names the code, which may have changed without changing any result.
    frozen = {name: sha for name, sha in read_manifest(folder).files.items() if name != PROVENANCE}
    differing = sorted({name for name, _ in frozen.items() ^ files.items()})
    if differing:
        raise InputError(
            f"{folder}: this release exists with other content ({len(differing)} files differ, "
            f"such as {differing[0]}), and a release is never overwritten. Give `survey.release` a "
            "new label in the survey's YAML."
        )
    if problems := verify_release(folder):
        raise InputError(
            f"{folder}: this release was altered after it was made ({problems[0]}). Move it "
            "away to have it made again, or give `survey.release` a new label."
        )
