"""Checks the base stations' columns before any job starts."""

from aemcore.config.contractor import Magnetics
from aemcore.formats.navigation.base_station import base_station_roles, open_base_station


def check_base_stations(*, settings: Magnetics) -> None:
    for station in settings.base_stations:
        base_station_roles(open_base_station(station.file), station.column)
