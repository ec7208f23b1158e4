"""Which job processes which flight line."""

from collections.abc import Iterable, Sequence
from hashlib import blake2b

from aemcore.config.data import LineRanges, within
from aemcore.core.notices import Concern, notify
from aemcore.processing.edits import Edit


def shard_of(line: int, shards: int) -> int:
    """A line's shard, from 0. A hash spreads numbers that all end in the same digits."""
    return int.from_bytes(blake2b(str(line).encode(), digest_size=8).digest()) % shards


def lines_to_process(
    lines: Sequence[int], edits: Iterable[Edit], left_out: LineRanges, only: LineRanges | None
) -> list[int]:
    """A shard's ``lines``, or ``only`` some, but those ``left_out``. Warns of stray edits."""
    for line in sorted({edit.line for edit in edits}.difference(lines)):
        notify(
            Concern.MODELS,
            f"A manual edit names line {line}, which the survey does not have, so it did nothing.",
            "Correct its line in the edit file.",
        )
    return [n for n in lines if not within(n, left_out) and (only is None or within(n, only))]
