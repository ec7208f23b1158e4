"""Reads all that processing needs besides the records: the system, the antenna and GIS layers."""

from pathlib import Path

from aemcore.config.processing import Processing
from aemcore.core.stored import read_antenna, read_stored_system
from aemcore.processing.line import Infrastructure, Procedure
from aemcore.processing.noise import noise_floor


def load_procedure(
    imported: Path,
    settings: Processing | None,
    noise: dict[str, list[float]],
    noise_at_1ms: dict[str, float],
    crs: str,
) -> Procedure:
    """What ``process_line`` needs, from the folder of an import and the survey's settings."""
    system = read_stored_system(imported)
    return Procedure(
        system=system,
        settings=settings,
        noise_floor=noise_floor(system, noise, noise_at_1ms),
        antenna=read_antenna(imported),
        infrastructure=_infrastructure(settings, crs),
    )


def _infrastructure(settings: Processing | None, crs: str) -> Infrastructure:
    if settings is None or not settings.gis:
        return Infrastructure()
    from aemcore.readers.gis.vectors import read_shapes  # GDAL is slow to load

    return Infrastructure((read_shapes(g.file, g.layer, crs), g.buffer) for g in settings.gis)
