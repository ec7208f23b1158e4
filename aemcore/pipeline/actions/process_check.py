"""Refuses a GIS layer that cannot be read, before any job starts."""

from aemcore.config.base import SIMULATED
from aemcore.config.processing import Processing
from aemcore.formats.gis.vectors import describe_layer


def check_layers(*, settings: Processing | None, **_: object) -> None:
    for layer in settings.gis if settings else ():
        if not str(layer.file).startswith(SIMULATED):
            describe_layer(layer.file, layer.layer)
