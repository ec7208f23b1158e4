"""The several systems of one survey, as one joint ``System`` and each by itself.

The joint system has the moments of them all, named LM1, HM1, LM2... So every column of an array
over its gates has one true time, and a row is NaN in the columns of the systems that did not fly
it. Whatever needs a loop or a receiver works on one ``Flown``. A lone system is its own joint one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from aemcore.core.system import Member, Moment, System
from aemcore.core.tables import Flags, Floats, Integers, Table

AnyTable = TypeVar("AnyTable", bound=Table)
# The columns of records, soundings, their noise and a simulation's truth that run over the gates
OVER_GATES = {"data", "std", "cull", "restored", "doubts", "measured", "stated"}
OVER_GATES |= {"ground_response", "coupling"}
OVER_X_GATES = {"x_data", "x_std"}


@dataclass(frozen=True, eq=False)
class Flown:
    """One of a survey's systems, and which of the joint system's gates are its own."""

    system: System  # with its moments named LM and HM
    gates: Flags
    x_gates: Flags
    member: Member | None = None  # None if it is the survey's only system

    def narrow(self, table: AnyTable) -> AnyTable:
        """A table over the joint system's gates, with the own ones alone."""
        own = {
            name: values.compress(gates, axis=1) if gates.any() else None
            for name, values in table.columns().items()
            if (gates := self._gates_of(name)) is not None
        }
        return replace(table, **own)

    def widen(self, table: AnyTable, **fills: int) -> AnyTable:
        """The reverse. Others' gates hold NaN, false or 0, unless a column has one of ``fills``."""
        columns = table.columns().items()
        return replace(table, **{n: self.widened(n, v, fills.get(n, 0)) for n, v in columns})

    def widened(self, name: str, values: NDArray[Any], fill: int = 0) -> NDArray[Any]:
        """One column of a table."""
        if (gates := self._gates_of(name)) is None:
            return values
        blank = np.nan if values.dtype.kind == "f" else fill
        wide = np.full((len(values), len(gates)), blank, dtype=values.dtype)
        wide[:, gates] = values
        return wide

    def _gates_of(self, name: str) -> Flags | None:
        if self.member is None or name not in OVER_GATES | OVER_X_GATES:
            return None
        return self.gates if name in OVER_GATES else self.x_gates


def join_systems(members: Sequence[Member]) -> System:
    """From members whose frames are whole systems."""
    systems = [member.frame for member in members]
    if len(systems) == 1:
        return systems[0]

    def numbered(each: list[tuple[Moment, ...]]) -> tuple[Moment, ...]:
        return tuple(replace(m, name=f"{m.name}{n}") for n, own in enumerate(each, 1) for m in own)

    edges = pairwise(accumulate((len(system.gates) for system in systems), initial=0))
    return replace(
        max(systems, key=lambda system: system.receiver[2]),  # the lowest limits the altitudes
        description="; ".join(system.description for system in systems),
        moments=numbered([system.moments for system in systems]),
        x_moments=numbered([system.x_moments for system in systems]),
        members=tuple(
            replace(member, frame=replace(member.frame, moments=(), x_moments=()), columns=columns)
            for member, columns in zip(members, edges, strict=True)
        ),
    )


def flown_systems(system: System) -> list[Flown]:
    if not system.members:
        x_count = sum(len(moment.gates) for moment in system.x_moments)
        return [Flown(system, np.ones(len(system.gates), bool), np.ones(x_count, bool))]
    found = []
    for number, member in enumerate(system.members, 1):
        moments, gates = _own(system.moments, str(number))
        x_moments, x_gates = _own(system.x_moments, str(number))
        own = replace(member.frame, moments=moments, x_moments=x_moments)
        found.append(Flown(own, gates, x_gates, member))
    return found


def flown_on(system: System, line: int) -> Flown:
    """The system of a line; the first for a line that the survey does not have."""
    index = next((i for i, member in enumerate(system.members) if line in member.lines), 0)
    return flown_systems(system)[index]


def flown_with(system: System, data: Floats) -> Integers:
    """Each row's index in ``flown_systems``, by the gates that hold its Z data; 0 if none do.

    Its line would not serve, as soundings are given other line numbers to unlink them.
    """
    if not system.members:
        return np.zeros(len(data), dtype=np.int64)
    holds = [np.isfinite(data[:, slice(*one.columns)]).any(axis=1) for one in system.members]
    return np.argmax(holds, axis=0)


def _own(moments: tuple[Moment, ...], number: str) -> tuple[tuple[Moment, ...], Flags]:
    own = tuple(replace(m, name=m.kind) for m in moments if m.name[2:] == number)
    return own, np.array([m.name[2:] == number for m in moments for _ in m.gates], dtype=bool)
