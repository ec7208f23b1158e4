"""Reads the file of start models before any long work begins."""

from pathlib import Path

from aemcore.config.inversion import Common, Layering, Sharp, Smooth
from aemcore.formats.workbench import read_models


def check_start(
    *, layering: Layering, settings: Common, constraints: Smooth | Sharp, start: None = None
) -> None:
    if isinstance(settings.start, Path) and isinstance(constraints, Smooth):
        read_models(settings.start)
