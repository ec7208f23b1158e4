"""The settings of the steps that a run took, from which the report tells its method."""

from dataclasses import dataclass

from aemcore.config.inversion import Inversion
from aemcore.config.maps import Maps
from aemcore.config.processing import Processing, QualityControl


@dataclass(frozen=True)
class Applied:
    """A step that did not run has None."""

    processing: Processing | None
    qc: QualityControl | None
    inversion: Inversion | None
    maps: Maps
    target: float  # the residual over which a model counts as a poor fit
