"""Reads the file of start models before any long work begins."""

from pathlib import Path

from aemcore.config.inversion import Common
from aemcore.formats.workbench.models import read_models


def check_start(*, settings: Common) -> None:
    if isinstance(settings.start, Path):
        read_models(settings.start)
