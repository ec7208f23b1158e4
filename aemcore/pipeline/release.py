"""Freezes a publication as releases/<label>/, which is never changed afterwards."""

import logging
from pathlib import Path

from aemcore.atomic import replacing
from aemcore.copying import copy, share
from aemcore.deliverables.names import safe_name
from aemcore.errors import InputError
from aemcore.pipeline.archive import write_zip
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

logger = logging.getLogger(__name__)

RELEASES = "releases"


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
