"""Chapters that one stage writes, beside their figures, for the report to take up."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from aemcore.report.document import Chapter

FRAGMENT = "fragment.json"


@dataclass(frozen=True)
class _Fragment:
    version: Literal[1]
    chapters: list[Chapter]


def write_fragment(entry: Path, chapters: Sequence[Chapter]) -> None:
    """Store chapters in an entry's folder. Their figures must be published by some stage."""
    document = TypeAdapter(_Fragment).dump_json(_Fragment(1, list(chapters)), indent=1)
    (entry / FRAGMENT).write_bytes(document + b"\n")


def read_fragment(entry: Path) -> list[Chapter]:
    return TypeAdapter(_Fragment).validate_json((entry / FRAGMENT).read_bytes()).chapters
