"""Reads the sites and logs that a survey is calibrated against."""

from collections.abc import Iterator

import numpy as np

from aemcore.calibration.ground import Reference, layered_ground, logged_ground
from aemcore.config.calibration import Calibration
from aemcore.errors import InputError
from aemcore.formats.boreholes.reading import read_boreholes


def read_references(settings: Calibration, crs: str) -> Iterator[Reference]:
    for site in settings.sites:
        ground = layered_ground(np.array(site.resistivity), np.array(site.thickness), site.factor)
        yield Reference(site.name, site.position, site.reach, ground)
    for logs in settings.logs:
        holes = read_boreholes(logs.files, crs)
        found = [
            Reference(hole.name, (hole.easting, hole.northing), logs.reach, logged)
            for hole in holes
            if hole.log and (logged := logged_ground(hole.log, logs.factor))
        ]
        if not found:
            raise InputError(
                f"{logs.files[0].file}: these files of `calibration.logs` hold no resistivity or "
                "conductivity log that covers half a layer. Check the depths. Lithology cannot be "
                "a reference: list it under `boreholes`."
            )
        yield from found
