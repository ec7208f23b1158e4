"""A calibration's outcome, for the stages that apply it."""

from pathlib import Path

from aemcore.calibration.correction import Survey
from aemcore.calibration.finding import Calibrated
from aemcore.formats.store.parquet import read_record

CALIBRATION = "calibration.json"


def calibrated(survey: Survey, entry: Path | None) -> Survey:
    """The survey as it is, if there is no calibration."""
    return read_record(Calibrated, entry / CALIBRATION).applied_to(survey) if entry else survey
