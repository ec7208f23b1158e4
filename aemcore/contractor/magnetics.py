"""The magnetic channels and their grids."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from aemcore.config.contractor import BaseStation, Gridding, Magnetics
from aemcore.config.lines import LineClasses, within
from aemcore.contractor.products import skipped_chapter
from aemcore.deliverables.contractor_names import LEVELLED, MAGNETIC_TABLE, UNLEVELLED
from aemcore.deliverables.located_data import EARLIEST_DATE, Channel, position_channels, write_xyz
from aemcore.deliverables.rasters import write_value_tiff
from aemcore.formats.navigation.base_station import EARTHS_FIELD, read_base_station
from aemcore.gridding.surfaces import cover_with, curved_surface
from aemcore.magnetics.channels import Channels, process_magnetics
from aemcore.magnetics.readings import BaseReadings
from aemcore.report.document import Block, Chapter, Paragraph, Table, number_cell
from aemcore.tables import Records

TITLE = "Magnetics"
CHANNELS = {
    "MA1": "De-spiked and low-passed reading",
    "BMAG": "Field at the base station",
    "TMI": "MA1 less BMAG plus the station's constant",
    "IGRF": "Reference field",
    "TMI_IGRF": "TMI less IGRF plus the mean IGRF",
    "TMI_IGRF_MLEV": "Micro-levelled TMI_IGRF",
}


def deliver_magnetics(
    records: Records,
    settings: Magnetics,
    lines: LineClasses,
    gridding: Gridding,
    date_order: str | None,
    crs: str,
    path_of: Callable[[str], Path],
) -> Chapter:
    """Process the readings, and write their channels and grids.

    The grids are of the production lines: tie lines are not levelled, and would show.
    """
    if reason := _what_lacks(records):
        return skipped_chapter(TITLE, reason)
    stations = [_read(station, date_order) for station in settings.base_stations]
    found = process_magnetics(records, stations, settings, lines, crs)
    fields = found.filtered, found.base, found.total, found.igrf, found.reduced, found.levelled
    channels = [
        Channel(name, values, 2, "nT", description)
        for (name, description), values in zip(CHANNELS.items(), fields, strict=True)
    ]
    write_xyz(path_of(MAGNETIC_TABLE), [*position_channels(records), *channels], crs)
    is_tie = np.isin(records.line, [n for n, _ in records.lines() if within(n, lines.tie)])
    rows = is_tie if is_tie.all() else ~is_tie
    coverage = cover_with(records.easting[rows], records.northing[rows], gridding)
    for name, field in ((UNLEVELLED, found.reduced), (LEVELLED, found.levelled)):
        surface = curved_surface(coverage, field[rows])
        write_value_tiff(path_of(f"{name}.tif"), coverage.grid, surface, crs)
    return Chapter(TITLE, _account(found, stations, settings))


def _what_lacks(records: Records) -> str | None:
    field = records.magnetic
    if field is None or np.isnan(field).all():
        return "The survey has no magnetic readings: see data.columns.magnetic."
    if (
        not EARTHS_FIELD[0]
        < np.nanmedian(field[field != 0] if field.any() else 0)
        < EARTHS_FIELD[1]
    ):
        return "The magnetic column is no total field in nT: see data.columns.magnetic."
    if not (np.isfinite(field) & (records.time > EARLIEST_DATE)).any():
        return "The IGRF needs dates: see data.columns.date."
    return None


def _read(station: BaseStation, date_order: str | None) -> BaseReadings:
    time, field = read_base_station(station.file, station.column, date_order)
    return BaseReadings(time, field, station.constant or float(np.median(field).round()))


def _account(found: Channels, stations: list[BaseReadings], settings: Magnetics) -> list[Block]:
    diurnal = (
        "The base station's field was subtracted and its constant added, which gives TMI."
        if stations
        else "No diurnal correction was made."
    )
    blocks: list[Block] = [
        Paragraph(
            f"The readings were de-spiked and low-passed over {settings.low_pass:g} s. {diurnal} "
            f"The IGRF at each reading's place and date was subtracted, and its mean of "
            f"{found.mean_igrf:,.0f} nT added, which gives TMI_IGRF."
        )
    ]
    if stations:
        rows = [
            [given.file.name, *map(_stamp, np.percentile(s.time, [0, 100])), f"{s.constant:,g}"]
            for given, s in zip(settings.base_stations, stations, strict=True)
        ]
        blocks.append(Table("The base stations.", ["File", "From", "To", "Constant (nT)"], rows))
    if not found.groups:
        return [*blocks, Paragraph("No line was micro-levelled.")]
    change, rows = found.reduced - found.levelled, []
    for group in found.groups:
        rms = np.sqrt(np.mean(change[np.concatenate(group.lines)] ** 2))
        sizes = (len(group.lines), np.degrees(group.bearing), group.spacing)
        rows.append([*map(number_cell, sizes), number_cell(rms, 2)])
    header = ["Lines", "Bearing (degrees)", "Spacing (m)", "RMS correction (nT)"]
    return [*blocks, Table("The groups that were micro-levelled to TMI_IGRF_MLEV.", header, rows)]


def _stamp(seconds: float) -> str:
    return f"{np.datetime64(int(seconds), 's')} UTC".replace("T", " ", 1)
