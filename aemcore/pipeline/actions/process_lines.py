"""Turns the records of one shard's lines into soundings."""

import json
import logging
from functools import partial
from pathlib import Path

from aemcore.config.lines import LineRanges, within
from aemcore.config.processing import Processing
from aemcore.formats.store.data import (
    NAVIGATION,
    NOISE,
    RECORDS,
    read_stored_system,
    write_with_system,
)
from aemcore.formats.store.parquet import line_numbers, read_table, write_table
from aemcore.pipeline.job import Job
from aemcore.processing.edits import Edit
from aemcore.processing.infrastructure import Infrastructure
from aemcore.processing.line import Procedure, no_soundings, process_line
from aemcore.processing.noise import LineNoise, line_noise
from aemcore.processing.shards import shard_of
from aemcore.processing.uncertainty import noise_floor
from aemcore.tables import Records, Soundings

logger = logging.getLogger(__name__)


def process_lines(
    job: Job,
    *,
    imported: Path,
    shard: int,
    shards: int,
    settings: Processing | None,
    noise: dict[str, list[float]],
    noise_at_1ms: dict[str, float],
    crs: str,
    edits: list[Edit],
    left_out: LineRanges = (),
    only: LineRanges | None = None,
) -> None:
    """Process the shard's lines, or ``only`` some, apart from those ``left_out``."""
    procedure = load_procedure(imported, settings, noise, noise_at_1ms, crs)
    path = imported / RECORDS
    lines = [line for line in line_numbers(path) if shard_of(line, shards) == shard]
    for line in sorted({edit.line for edit in edits}.difference(lines)):
        logger.warning("The edit file names line %d, which the survey does not have.", line)
    lines = [n for n in lines if not within(n, left_out) and (only is None or within(n, only))]
    records = read_table(Records, path, lambda _: False)
    noise_of = partial(
        line_noise, system=procedure.system, floor=procedure.noise_floor, stacked=settings is None
    )
    parts, noises = [no_soundings(records)], [noise_of(records)]
    for line in lines:
        records = read_table(Records, path, line.__eq__)
        parts.append(process_line(records, procedure, edits).soundings)
        noises.append(noise_of(records))
    write_table(LineNoise.concatenate(noises), job.output / NOISE)
    write_with_system(procedure.system, Soundings.concatenate(parts), job.output)


def load_procedure(
    imported: Path,
    settings: Processing | None,
    noise: dict[str, list[float]],
    noise_at_1ms: dict[str, float],
    crs: str,
) -> Procedure:
    """What ``process_line`` needs, from the import's entry and a process stage's arguments."""
    system = read_stored_system(imported)
    antenna = json.loads((imported / NAVIGATION).read_bytes())["antenna"]
    return Procedure(
        system=system,
        settings=settings,
        noise_floor=noise_floor(system, noise, noise_at_1ms),
        antenna=tuple(antenna) if antenna else None,
        infrastructure=_infrastructure(settings, crs),
    )


def _infrastructure(settings: Processing | None, crs: str) -> Infrastructure:
    if settings is None or not settings.gis:
        return Infrastructure()
    from aemcore.formats.gis.vectors import read_shapes  # GDAL is slow to load

    return Infrastructure((read_shapes(g.file, g.layer, crs), g.buffer) for g in settings.gis)
