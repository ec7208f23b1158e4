"""A manual edit. It names records and not soundings, so it survives a change of stacking."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from aemcore.config.base import Section
from aemcore.core.system import ALTITUDE_RANGE

Action = Literal[
    "remove", "restore", "dismiss", "withdraw", "altitude", "withdraw_altitude", "checked"
]
OF_ALTITUDE = ("altitude", "withdraw_altitude")
WITHDRAWALS = ("withdraw", "withdraw_altitude")


class Edit(Section):
    """What an edit does, without who made it and why. An absent limit leaves that side open."""

    action: Action
    line: int
    by: Literal["fid", "time"] = "fid"
    """What `start` and `end` are: fiducials, or times in s since 1970 UTC."""
    start: float | None = None
    end: float | None = None
    moment: Literal["LM", "HM"] | None = None
    first_gate: Annotated[int, Field(ge=1)] | None = None
    """Numbered as in the system file."""
    last_gate: Annotated[int, Field(ge=1)] | None = None
    altitude: Annotated[float, Field(ge=ALTITUDE_RANGE[0], le=ALTITUDE_RANGE[1])] | None = None
    """In m above ground."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names_gates = self.first_gate is not None or self.last_gate is not None
        if self.start is not None and self.end is not None and self.start > self.end:
            raise ValueError("the start lies after the end. Swap them")
        if self.first_gate and self.last_gate and self.first_gate > self.last_gate:
            raise ValueError("first_gate lies after last_gate. Swap them")
        if names_gates and self.moment is None:
            raise ValueError("each moment numbers its own gates. Give the moment, LM or HM")
        if (self.action == "altitude") != (self.altitude is not None):
            raise ValueError("the action 'altitude', and no other, takes an altitude. Correct one")
        if self.action in (*OF_ALTITUDE, "checked") and self.moment is not None:
            raise ValueError(f"'{self.action}' holds for all gates. Leave moment and gates empty")
        return self
