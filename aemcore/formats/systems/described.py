"""Reads a system from the files that the config names, whichever their format."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

from aemcore.config.systems import SystemFiles
from aemcore.formats.systems.gex import read_system
from aemcore.formats.systems.stm import read_stm_system
from aemcore.system import System

logger = logging.getLogger(__name__)


def read_described(
    files: SystemFiles, responses: Sequence[Path] = (), unit_scale: float | None = None
) -> System:
    """``unit_scale`` is that of `data.unit`, to be compared with the unit that a .stm states."""
    if files.receiver is None:
        return read_system(files.path, responses)
    system, scales = read_stm_system(files.stm, files.receiver)
    if responses:
        logger.warning("%s is not used, as .stm files take no system response.", responses[0].name)
    # A scaling of 1 says nothing, as the data may have been scaled in another file.
    for scale in sorted(scales - {1.0}) if unit_scale else ():
        if not math.isclose(scale, unit_scale or scale):
            logger.warning(
                "ZOutputScaling in the .stm files of %s puts the voltages in %g V/Am4, but "
                "data.unit, which is used, says %g. Check data.unit.",
                *(system.description, scale, unit_scale),
            )
    return system
