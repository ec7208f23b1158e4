"""The `release` section: which inputs a release holds."""

from typing import Annotated

from pydantic import Field

from aemcore.config.base import File, NonNegative, Section


class LeftOut(Section):
    """An input that a release does not hold. A run stops unless that very file is supplied."""

    file: File
    """Where it belongs."""
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    """The hash of its content."""


class Release(Section):
    """The copies in `releases/<release>/inputs/`. No result depends on these settings."""

    max_input_mb: NonNegative | None = None
    """Input files larger than this many MB are left out of a release, which keeps their hashes."""
    left_out: tuple[LeftOut, ...] = ()
    """Written by aemcore, in the survey.yaml of a release."""
