"""The `compute` section: how the work is divided."""

from typing import Annotated

from pydantic import Field

from aemcore.config.base import Section


class Compute(Section):
    """How the work is divided into jobs. None of it depends on the machine."""

    shards: Annotated[int, Field(ge=1, le=999)] | None = None
    """Groups of lines, each processed as one job. By default one per 15,000 soundings or so."""
