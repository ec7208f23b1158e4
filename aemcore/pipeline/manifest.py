"""The manifest of a release, and the check of a release against it."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from aemcore.core.errors import InputError
from aemcore.pipeline.hashing import hash_file, hash_value

MANIFEST = "manifest.json"
MANIFEST_FORMAT = 2
SINCE_FORMAT_2 = {"held", "left_out"}


class Manifest(BaseModel):
    """All that is needed to check a release, and to make it again."""

    format: int = MANIFEST_FORMAT
    survey: str
    release: str
    files: dict[str, str]  # SHA-256 of the results, by path within the release
    held: dict[str, str] = {}  # the same of inputs/
    left_out: dict[str, str] = {}  # the same of inputs that were too large to hold
    inputs: dict[str, str]  # SHA-256 by path from the survey's YAML
    config: dict[str, Any]  # with every default filled in
    edits: str | None  # the edit file's text
    packages: dict[str, str]  # versions by name
    archive: str = ""  # the zip's name
    checksum: str = ""  # of all the above

    @property
    def contents(self) -> dict[str, str]:
        return self.files | self.held

    def sealed(self) -> "Manifest":
        checksum = hash_value(self.model_dump(exclude={"checksum", *self._absent}))
        return self.model_copy(update={"checksum": checksum})

    def text(self) -> str:
        return self.model_dump_json(indent=1, exclude=self._absent) + "\n"

    @property
    def _absent(self) -> set[str]:
        return SINCE_FORMAT_2 if self.format < 2 else set()


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: has no {MANIFEST}. Give a release, such as releases/V1_2022.")
    try:
        manifest = Manifest.model_validate_json(path.read_bytes())
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{path}: damaged ({' '.join([*map(str, first['loc']), first['msg']])}). "
            "Restore it from the release's zip."
        ) from None
    if manifest.format > MANIFEST_FORMAT:
        raise InputError(f"{path}: has format {manifest.format}. Upgrade aemcore to read it.")
    return manifest


def verify_release(folder: Path) -> list[str]:
    """Every way in which a release is not as it was made. An unpacked one has no zip to check."""
    manifest = read_manifest(folder)
    problems = []
    if (folder / MANIFEST).read_bytes() != manifest.sealed().text().encode():
        problems.append(f"{MANIFEST}: changed")
    present = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    supplied = {name: digest for name, digest in manifest.left_out.items() if name in present}
    expected = manifest.contents | supplied
    for name, digest in expected.items():
        if name not in present:
            problems.append(f"{name}: missing")
        elif hash_file(folder / name) != digest:
            problems.append(f"{name}: changed")
    own = {MANIFEST, manifest.archive, checksum_name(manifest.archive), *expected}
    problems += [f"{name}: not part of the release" for name in sorted(present - own)]
    if present & {manifest.archive, checksum_name(manifest.archive)}:
        problems += _verify_archive(folder / manifest.archive)
    return problems


def checksum_name(archive: str) -> str:
    """The zip holds the manifest, so the zip's own hash needs a file of its own."""
    return f"{archive}.sha256"


def checksum_line(archive: Path) -> str:
    """In the form that ``sha256sum --check`` reads."""
    return f"{hash_file(archive)}  {archive.name}\n"


def _verify_archive(archive: Path) -> list[str]:
    checksum = archive.with_name(checksum_name(archive.name))
    missing = [f"{path.name}: missing" for path in (archive, checksum) if not path.is_file()]
    if missing or checksum.read_bytes() == checksum_line(archive).encode():
        return missing
    return [f"{archive.name}: does not match {checksum.name}"]
