"""Reads a whole delivery, in any format and any number of parts, as Records."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from pyproj import CRS

from aemcore.config.data import Delivery
from aemcore.errors import InputError
from aemcore.formats.alc import ColumnMap, read_alc
from aemcore.formats.altitude_mistakes import naming_problems
from aemcore.formats.fields import Fields, join_fields, known_median, read_fields
from aemcore.formats.gex import read_system
from aemcore.formats.kinds import Kind, is_netcdf
from aemcore.formats.line_names import whole_lines
from aemcore.formats.mistakes import (
    catch_mistakes,
    measurement_problems,
    part_problems,
    position_problems,
)
from aemcore.formats.navigation import join_navigation, supplied_roles
from aemcore.formats.netcdf import read_netcdf_soundings, read_netcdf_system
from aemcore.formats.ordering import put_in_order
from aemcore.formats.parts import open_parts
from aemcore.formats.positions import add_projected, drop_strays, survey_crs
from aemcore.formats.roles import Assignment, Roles, assign_roles, require_roles
from aemcore.formats.table_file import TableFile
from aemcore.formats.text import require_file, sidecar
from aemcore.formats.workbench_data import LEVEL_TILT, data_roles, read_export
from aemcore.formats.workbench_header import add_positions
from aemcore.formats.workbench_pairs import pair_moments
from aemcore.system import Position, System
from aemcore.tables import Records

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Part:
    kind: Kind
    read: Callable[[], Fields]
    assignment: Assignment | None = None  # of column data


class OpenDelivery:
    """A delivery whose files, columns and gates have been checked from the first rows alone."""

    def __init__(
        self,
        delivery: Delivery,
        gex: Path | None,
        crs: str,
        *,
        responses: Sequence[Path] = (),
        processed: bool = False,
    ) -> None:
        self.delivery, self.crs = delivery, survey_crs(crs)
        for path in (*delivery.files, *delivery.navigation):
            require_file(path)
        first, others = delivery.files[0], len(delivery.files) - 1
        self.source = f"{first.name} and {others} more" if others else first.name
        self.system = _system(first, gex, responses)
        self._parts = self._open_all()
        for path, part in zip(delivery.files, self._parts, strict=True):
            if part.kind is not self._parts[0].kind:
                raise InputError(
                    f"{path} ({part.kind.value}) and {first.name} ({self._parts[0].kind.value}) "
                    "are of different kinds. List only the parts of one in data.files."
                )
        if not self._applies_gate_factor(gex or first, processed):
            self.system = _without_gate_factor(self.system)

    def read(self) -> tuple[Records, Position | None]:
        """The records; and the GPS antenna's place on the frame, if their positions are its."""
        parts, paths = [part.read() for part in self._parts], self.delivery.files
        catch_mistakes(part_problems(parts, paths), self.source, self.delivery.implausible)
        found = join_fields(parts, paths)
        antenna = None
        if self.delivery.navigation:
            antenna = join_navigation(found, self.delivery.navigation, self.system, self.crs)
        put_in_order(found, self.source, "data")
        pair_moments(found)
        if np.isnan(found["data"]).all():
            raise InputError(f"{self.source}: no record has a voltage. Check data.columns.")
        problems = chain(
            position_problems(found, self.crs), measurement_problems(found, self.system)
        )
        catch_mistakes(problems, self.source, self.delivery.implausible)
        drop_strays(found, self.source, self.crs)
        return self._records(found), antenna

    def _open_all(self) -> list[_Part]:
        files = self.delivery.files
        tables = [path for path in files if not is_netcdf(path)]
        parts: dict[Path, _Part] = {}
        for table in open_parts(tables) if tables else ():
            if table.kind is Kind.INV:
                raise InputError(
                    f"{table.path}: holds models, not data. List it alone in data.files."
                )
            if table.kind.is_export:
                parts[table.path] = self._open_export(table)
            else:
                parts[table.path] = self._open_columns(table, parts.get(tables[0]))
        read = partial(read_netcdf_soundings, system=self.system, crs=self.crs)
        return [parts.get(path) or _Part(Kind.NETCDF, partial(read, path)) for path in files]

    def _open_export(self, table: TableFile) -> _Part:
        roles = data_roles(table, self.delivery, self.system)
        require_roles(table, roles, supplied_roles(self.delivery.navigation))
        read = partial(_read_export, table, roles, self.delivery, self.system, self.crs)
        return _Part(table.kind, read)

    def _open_columns(self, table: TableFile, first: _Part | None) -> _Part:
        delivery = self.delivery
        own_alc = None if delivery.alc else sidecar(table.path, ".alc")
        alc_path = delivery.alc or own_alc or sidecar(delivery.files[0], ".alc")
        alc = read_alc(alc_path) if alc_path else None
        model = first.assignment if first and not own_alc else None
        assignment = assign_roles(table, delivery.columns, self.system, alc, model)
        roles = assignment.roles
        require_roles(table, roles, supplied_roles(delivery.navigation))
        catch_mistakes(naming_problems(table, roles), str(table.path), delivery.implausible)
        read = partial(_read_columns, table, roles, delivery, alc, self.crs)
        return _Part(Kind.TABLE, read, assignment)

    def _applies_gate_factor(self, gex: Path, processed: bool) -> bool:
        factors = [m.gate_factor for m in self.system.moments if m.gate_factor != 1]
        choice = self.delivery.gate_factor
        if not factors or choice == "applied":
            return False
        if processed or self._parts[0].kind.is_processed:
            if choice == "apply":
                raise InputError(
                    f"{gex}: data.gate_factor is apply, but processed data have had their "
                    "GateFactor, so it would count twice. Remove the key."
                )
            return False
        is_skytem = any(part.assignment and part.assignment.is_skytem for part in self._parts)
        if choice is None and is_skytem:
            raise InputError(
                f"{gex}: GateFactor is {factors[0]:g}, but a contractor's XYZ such as "
                f"{self.source} has had it already, so it would count twice. Set data.gate_factor "
                "to applied; or to apply, if these voltages are raw."
            )
        if choice is None and self._parts[0].kind is Kind.TABLE:
            logger.warning(
                "The GateFactor of %g in %s will multiply the voltages. If they have had it "
                "already, set data.gate_factor to applied.",
                *(factors[0], gex.name),
            )
        return True

    def _records(self, found: Fields) -> Records:
        for role in ("elevation", "altitude"):
            found.setdefault(role, np.full(len(found["line"]), np.nan))
        line = whole_lines(self.source, found.pop("line"))
        names = {field.name for field in fields(Records)}
        return Records(line=line, **{role: found[role] for role in found if role in names})


def _system(first: Path, gex: Path | None, responses: Sequence[Path]) -> System:
    if gex is not None:
        return read_system(gex, responses)
    if is_netcdf(first):
        return read_netcdf_system(first)
    raise InputError(f"{first}: needs a description of the instrument. Name its .gex in `system`.")


def _without_gate_factor(system: System) -> System:
    return replace(
        system,
        moments=tuple(replace(moment, gate_factor=1.0) for moment in system.moments),
        x_moments=tuple(replace(moment, gate_factor=1.0) for moment in system.x_moments),
    )


def _read_columns(
    table: TableFile, roles: Roles, delivery: Delivery, alc: ColumnMap | None, crs: CRS
) -> Fields:
    missing = [*delivery.missing, *([alc.dummy] if alc else [])]
    found = read_fields(table, roles, missing, delivery.date_order)
    for role in found.keys() & {"data", "x_data"}:
        found[role] *= delivery.unit_scale
    if "std" in found:
        found["std"] *= found["data"] if delivery.std == "relative" else delivery.unit_scale
        np.abs(found["std"], out=found["std"])
    for role in sorted(found.keys() & {"pitch", "roll"}):
        if abs(known_median(found[role]) - LEVEL_TILT) < 45:
            logger.warning("%s: its %s is taken to be 270 when level.", table.path.name, role)
            found[role] -= LEVEL_TILT
    add_projected(found, crs)
    return found


def _read_export(
    table: TableFile, roles: Roles, delivery: Delivery, system: System, crs: CRS
) -> Fields:
    found = read_export(table, roles, delivery, system)
    add_positions(table, found, crs)
    return found
