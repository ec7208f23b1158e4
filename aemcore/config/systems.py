"""The `system` key: a .gex, or .stm files."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    WrapValidator,
    model_validator,
)

from aemcore.config.base import File, Section

MAX_SIZE = 1000.0  # m: nothing on an airborne frame is further from its centre


def _three(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 3:
        raise ValueError("must be x, y and z in m, such as [-13.3, 0, -2]")
    return given


Metres = Annotated[float, Field(ge=-MAX_SIZE, le=MAX_SIZE)]


class SystemFiles(Section):
    """A system as a .gex, or as a .stm file for each moment."""

    file: File | None = None
    """The .gex."""
    LM: File | None = None
    """The low moment's .stm, in place of `file`."""
    HM: File | None = None
    """The high moment's .stm."""
    receiver: Annotated[tuple[Metres, Metres, Metres], BeforeValidator(_three)] | None = None
    """With .stm files: the Z coil's place in m from the loop's centre, as x forward, y starboard
    and z down. SkyTEM's is near `[-13.3, 0, -2]`."""

    @property
    def stm(self) -> dict[str, Path]:
        """The .stm files by moment."""
        return {name: path for name, path in (("LM", self.LM), ("HM", self.HM)) if path}

    @property
    def path(self) -> Path:
        """The file that stands for the system in messages."""
        return self.file or next(iter(self.stm.values()))

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if bool(self.file) == bool(self.stm):
            raise ValueError("give either a .gex as `file`, or .stm files as `LM` and `HM`")
        if self.stm and self.receiver is None:
            raise ValueError(
                ".stm files do not say where the receiver is. Add `receiver: [x, y, z]` in m, with "
                "z down, from the survey's report or data. SkyTEM's is near [-13.3, 0, -2]"
            )
        if self.file and self.receiver is not None:
            raise ValueError("a .gex places its own receiver. Remove `receiver`")
        return self


def _by_shape(given: Any, _: Any, info: ValidationInfo) -> Any:
    """A union would report a fault once for each of its forms."""
    form: Any = SystemFiles if isinstance(given, dict | SystemFiles) else File
    return TypeAdapter(form).validate_python(given, context=info.context)


SystemSetting = Annotated[File | SystemFiles, WrapValidator(_by_shape)]


def system_files(setting: SystemSetting) -> SystemFiles:
    return SystemFiles(file=setting) if isinstance(setting, Path) else setting
