"""What all sections of the config share."""

import re
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

from aemcore.core.errors import suggest

SIMULATED = "simulated:"  # prefix of a file that the `simulation` section makes
MAX_PATH, MAX_NAME = 2000, 255  # bytes

Item = TypeVar("Item")


def _resolve(path: Path, info: ValidationInfo) -> Path:
    if info.context is None or str(path).startswith(SIMULATED):
        return path
    text = str(path).replace("\\", "/")  # as configs written on Windows separate folders
    encoded = text.encode(errors="replace")
    is_long = len(encoded) > MAX_PATH or max(map(len, encoded.split(b"/"))) > MAX_NAME
    if is_long or re.search(r"[\0\ud800-\udfff]", text):
        raise ValueError("no file can have this name. Correct it")
    try:
        return Path(info.context["folder"]) / Path(text).expanduser()
    except RuntimeError:
        raise ValueError(
            f"the home folder in {text[:60]} is unknown. Give the whole path"
        ) from None


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_file_key(given: Any) -> Any:
    return {"file": given} if isinstance(given, str | Path) else given


def require_distinct(names: list[str], what: str) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two {what} are named '{twice[0]}'. Rename one")


def _admits(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_admits(part, kind) for part in get_args(annotation))


File = Annotated[Path, AfterValidator(_resolve)]
"""An input file, given relative to the survey's YAML."""

OneOrMore = Annotated[tuple[Item, ...], BeforeValidator(as_list)]
"""A list, or its only item alone."""

OrBarePath = Annotated[Item, BeforeValidator(_as_file_key)]
"""A section, or the path alone that is its `file`."""

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
OhmMetres = Annotated[float, Field(ge=0.1, le=1e5)]


class Section(BaseModel):
    """A group of settings. The string under a field is its entry in the config reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        """Take keys in any letter case, and refuse an unknown one, naming the nearest."""
        if given is None:  # a heading with all its lines commented out
            return {}
        if not isinstance(given, dict):
            return given
        known = {(field.alias or name).casefold(): name for name, field in cls.model_fields.items()}
        known |= {name.casefold(): name for name in cls.model_fields}
        matched = {}
        for key, value in given.items():
            name = known.get(str(key).casefold())
            if name is None:
                cure = suggest(str(key), cls.model_fields)
                cure = cure or f" The keys here are {', '.join(cls.model_fields)}."
                raise PydanticCustomError(
                    "unknown_key", "unknown key '{key}'.{cure}", {"key": str(key), "cure": cure}
                )
            if name in matched:
                raise ValueError(f"'{name}' is given twice. Remove one")
            if isinstance(value, bool) and not _admits(cls.model_fields[name].annotation, bool):
                # Pydantic would take true for the number 1.
                optional = _admits(cls.model_fields[name].annotation, type(None))
                cure = "a value, or null for none" if optional else "a value"
                raise ValueError(f"'{name}' is no switch. Give {cure}, not {str(value).lower()}")
            matched[name] = value
        return matched
