"""Which job processes which flight line."""

import logging
from collections.abc import Iterable, Sequence
from hashlib import blake2b

from aemcore.config.data import LineRanges, within
from aemcore.processing.edits import Edit

logger = logging.getLogger(__name__)


def shard_of(line: int, shards: int) -> int:
    """A line's shard, from 0. A hash spreads numbers that all end in the same digits."""
    return int.from_bytes(blake2b(str(line).encode(), digest_size=8).digest()) % shards


def lines_to_process(
    lines: Sequence[int], edits: Iterable[Edit], left_out: LineRanges, only: LineRanges | None
) -> list[int]:
    """A shard's ``lines``, or ``only`` some, but those ``left_out``. Warns of stray edits."""
    for line in sorted({edit.line for edit in edits}.difference(lines)):
        logger.warning("The edit file names line %d, which the survey does not have.", line)
    return [n for n in lines if not within(n, left_out) and (only is None or within(n, only))]
