"""How large a survey is, estimated before it is read. It depends on the inputs, not the machine."""

from dataclasses import dataclass
from math import ceil

from aemcore.config.inversion import Tiling
from aemcore.config.survey import Config

# Typical of a dual-moment system, and good to a factor of two, which is enough to divide work by.
BYTES_PER_RECORD = 1200
RECORDS_PER_SOUNDING = 8  # 5 Hz, stacked to 1.6 s
METRES_PER_SOUNDING = 37.0
PACKED_SHARE = {".gz": 0.3, ".parquet": 0.4, ".nc": 0.5}
SOUNDINGS_PER_SHARD = 15_000
# Memory for each sounding in kB, besides its block of the normal equations.
INVERSION_KB, APPRAISAL_KB = 14.0, 25.0
OVERLAP_ALLOWANCE = 1.5  # a tile with its overlap, over its core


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


def choose_tiling(config: Config) -> Tiling | None:
    """The tiles that the config asks for, or that its memory budget calls for."""
    compute = config.compute
    needed_gb = estimate_size(config).soundings * (block_kb(config) + APPRAISAL_KB) / 1e6
    over_budget = needed_gb / compute.memory_gb
    tiles = compute.tiles or (ceil(OVERLAP_ALLOWANCE * over_budget) if over_budget > 1 else 1)
    return Tiling(tiles=tiles, overlap=compute.tile_overlap) if tiles > 1 else None


def block_kb(config: Config) -> float:
    """The memory of one sounding's block of the normal equations."""
    return 8 * (config.model.layers + 1) ** 2 / 1000
