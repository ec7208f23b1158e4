"""The checks of an import that need only the first rows, and so run before any job."""

from pathlib import Path

from aemcore.config.data import Delivery
from aemcore.formats.gis.positions import survey_crs
from aemcore.formats.tables.parts import open_parts
from aemcore.formats.workbench.models import model_roles
from aemcore.intake.delivery import OpenDelivery
from aemcore.intake.noise_counts import check_noise


def check_import(
    *,
    delivery: Delivery,
    gex: Path | None,
    responses: list[Path],
    crs: str,
    processed: bool,
    noise_counts: dict[str, int | None],
) -> None:
    opened = OpenDelivery(delivery, gex, crs, responses=responses, processed=processed)
    check_noise(noise_counts, opened.system, gex or delivery.files[0])


def check_models(*, delivery: Delivery, crs: str) -> None:
    survey_crs(crs)
    for table in open_parts(delivery.files):
        model_roles(table, delivery.columns)
