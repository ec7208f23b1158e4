"""Which job processes which flight line."""

from hashlib import blake2b


def shard_of(line: int, shards: int) -> int:
    """A line's shard, from 0. A hash spreads numbers that all end in the same digits."""
    return int.from_bytes(blake2b(str(line).encode(), digest_size=8).digest()) % shards
