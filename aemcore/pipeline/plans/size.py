"""How large a survey is, estimated before it is read. It depends on the inputs, not the machine."""

from dataclasses import dataclass
from math import ceil

from aemcore.config.survey import Config

# Typical of a dual-moment system, and good to a factor of two, which is enough to divide work by.
BYTES_PER_RECORD = 1200
RECORDS_PER_SOUNDING = 8  # 5 Hz, stacked to 1.6 s
METRES_PER_SOUNDING = 37.0
PACKED_SHARE = {".gz": 0.3, ".parquet": 0.4, ".nc": 0.5}
SOUNDINGS_PER_SHARD = 15_000


@dataclass(frozen=True)
class Size:
    soundings: int
    shards: int


def estimate_size(config: Config) -> Size:
    if config.simulation:
        soundings = config.simulation.lines * config.simulation.line_length / METRES_PER_SOUNDING
    else:
        files = [file for file in config.data.files if file.is_file()]
        text = sum(file.stat().st_size / PACKED_SHARE.get(file.suffix.lower(), 1) for file in files)
        soundings = text / BYTES_PER_RECORD / (1 if config.data.processed else RECORDS_PER_SOUNDING)
    # An even number keeps two cores busy to the end.
    shards = config.compute.shards or 2 * max(ceil(soundings / SOUNDINGS_PER_SHARD / 2), 1)
    return Size(ceil(soundings), shards)
