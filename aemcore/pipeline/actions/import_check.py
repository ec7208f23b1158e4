"""The checks of an import that need only the first rows, and so run before any job."""

from pathlib import Path

from aemcore.config.data import Delivery
from aemcore.errors import InputError
from aemcore.formats.gis.positions import survey_crs
from aemcore.formats.tables.parts import open_parts
from aemcore.formats.workbench.models import model_roles
from aemcore.intake.delivery import OpenDelivery
from aemcore.system import System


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


def check_noise(counts: dict[str, int | None], system: System, source: Path) -> None:
    """``counts`` has the number of noise values of each moment, or None for `noise_at_1ms`."""
    gates = {moment.name: len(moment.gates) for moment in system.moments}
    for name, count in counts.items():
        key = f"data.{'noise_at_1ms' if count is None else 'noise'}.{name}"
        if name not in gates:
            raise InputError(f"{source}: has no {name} moment, but {key} is given. Remove it.")
        if count not in (None, gates[name]):
            raise InputError(
                f"{source}: {name} has {gates[name]} gates past RemoveInitialGates, but {key} has "
                f"{count} values. Give one for each of those gates."
            )
