"""Turns a survey.yaml into a Config, or into one paragraph that says what to mend."""

import re
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from aemcore.config.boreholes import Boreholes
from aemcore.config.data import Data
from aemcore.config.priors import Logs
from aemcore.config.survey import Config
from aemcore.errors import InputError, suggest
from aemcore.formats.kinds import kind_of
from aemcore.formats.survey.yaml_file import Document, read_yaml
from aemcore.project import project_folder

Holes = TypeVar("Holes", Boreholes, Logs)

VERSION = Config.model_fields["version"].default
PRESETS: tuple[str, ...] = get_args(get_args(Config.model_fields["preset"].annotation)[0])
SYSTEMS = {".gex", ".stm"}
# Files that lie beside the data under their name, and that a pattern ending in * does not mean
COMPANIONS = {".alc", ".des", ".dfn", ".hdr", ".met", ".prj", ".sr2", ".yaml", ".yml", *SYSTEMS}
NAVIGATION = {".sps", ".lin"}
MAX_PROBLEMS = 3  # in one message
MAX_DETAILS = 200  # looked at


def load_config(path: str | Path, overrides: dict[str, Any] | None = None) -> Config:
    """Read a survey's YAML. Its keys beat those of its preset, and ``overrides`` beat both."""
    path = Path(path)
    document = read_yaml(path)
    values = _merge(document.values, overrides or {})
    _check_version(document, _get(values, "version"))
    values = _with_preset(document, values)
    try:
        config = Config.model_validate(values, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(_describe(document, values, error)) from None
    edits = edits_path(path, config)
    found: dict[str, Any] = {"edits": edits} if edits.is_file() else {}
    found |= {"boreholes": _with_each_file(config.boreholes)}
    logs = tuple(map(_with_each_file, config.inversion.priors.logs))
    priors = config.inversion.priors.model_copy(update={"logs": logs})
    found |= {"inversion": config.inversion.model_copy(update={"priors": priors})}
    return config.model_copy(update={"data": _completed(config.data), **found})


def edits_path(yaml_path: Path, config: Config) -> Path:
    """The survey's manual edit file, which need not exist yet."""
    return config.edits or yaml_path.absolute().with_name(f"{yaml_path.stem}.edits.csv")


def preset_name(given: object, where: str) -> str:
    """The preset that is meant, in any letter case. ``where`` starts the error if there is none."""
    name = re.sub(r"[ -]", "_", str(given).lower())
    if name not in PRESETS:
        raise InputError(
            f"{where}: there is no preset {given!r}.{suggest(name, PRESETS)} The presets are "
            f"{', '.join(PRESETS)}."
        )
    return name


def _get(values: dict[str, Any], key: str) -> Any:
    return next((value for name, value in values.items() if name.casefold() == key), None)


def _merge(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """``top`` over ``base``, section by section. An empty heading changes nothing."""
    merged = dict(base)
    spelling = {key.casefold(): key for key in base}
    for key, value in top.items():
        key = spelling.get(str(key).casefold(), str(key))
        below = merged.get(key)
        if isinstance(below, dict) and isinstance(value, dict):
            merged[key] = _merge(below, value)
        elif value is not None or not isinstance(below, dict):
            merged[key] = value
    return merged


def _check_version(document: Document, version: Any) -> None:
    if isinstance(version, int | float) and version > VERSION:
        raise InputError(
            f"{document.where(('version',))}: the file has version {version}, but this aemcore "
            f"reads up to version {VERSION}. Install a newer aemcore."
        )


def _with_preset(document: Document, values: dict[str, Any]) -> dict[str, Any]:
    given = _get(values, "preset")
    if given is None:
        return values
    name = preset_name(given, document.where(("preset",)))
    preset = read_yaml(project_folder() / "config" / "presets" / f"{name}.yaml")
    return _merge(preset.values, _merge(values, {"preset": name}))


def _completed(data: Data) -> Data:
    """Expand patterns, and give files that describe themselves their own defaults."""
    files = _expanded(data.files, COMPANIONS | NAVIGATION)
    update: dict[str, Any] = {"files": files, "navigation": _expanded(data.navigation, COMPANIONS)}
    kind = kind_of(files[0])
    if kind.is_export and "unit" not in data.model_fields_set:
        update["unit"] = "V/Am4"
    if kind.is_processed and "processed" not in data.model_fields_set:
        update["processed"] = True
    return data.model_copy(update=update)


def _with_each_file(boreholes: Holes) -> Holes:
    files = tuple(
        given.model_copy(update={"file": path})
        for given in boreholes.files
        for path in _expanded((given.file,), COMPANIONS)
    )
    return boreholes.model_copy(update={"files": files})


def _expanded(paths: tuple[Path, ...], passed_over: set[str]) -> tuple[Path, ...]:
    """A pattern that matches nothing stays, to be reported as a missing file."""
    found: list[Path] = []
    for path in paths:
        matches = []
        if "*" in path.name and path.parent.is_dir():
            pattern = re.compile(".*".join(map(re.escape, path.name.split("*"))), re.IGNORECASE)
            matches = sorted(file for file in path.parent.iterdir() if pattern.fullmatch(file.name))
            if path.name.endswith("*"):
                matches = [file for file in matches if file.suffix.lower() not in passed_over]
        found += matches or [path]
    return tuple(dict.fromkeys(found))


def _describe(document: Document, values: dict[str, Any], error: ValidationError) -> str:
    problems: dict[tuple[str, ...], str] = {}
    for detail in error.errors()[:MAX_DETAILS]:
        place = _place(values, detail)
        # A list whose only item is wrong is also reported as too short.
        if not any(known[: len(place)] == place for known in problems):
            problems[place] = _problem(document, place, detail)
    shown = list(problems.values())[:MAX_PROBLEMS]
    more = ["There are more."] if len(problems) > len(shown) else []
    return " ".join(" ".join(shown + more).split())


def _place(values: Any, detail: ErrorDetails) -> tuple[str, ...]:
    """The keys that lead to the fault, without pydantic's labels for the members of a union."""
    place = []
    for key in detail["loc"]:
        if isinstance(values, dict) and str(key).casefold() in map(str.casefold, values):
            values = _get(values, str(key).casefold())
        elif isinstance(values, list) and isinstance(key, int) and key < len(values):
            values = values[key]
        elif detail["type"] != "missing":
            break
        place.append(str(key))
    return tuple(place)


def _problem(document: Document, place: tuple[str, ...], detail: ErrorDetails) -> str:
    key = ".".join(place)
    message = detail["msg"].removeprefix("Value error, ").rstrip(".")
    if detail["type"] == "unknown_key":
        unknown = detail["ctx"]["key"]
        where, dotted = document.where((*place, unknown)), ".".join((*place, unknown))
        return f"{where}: unknown key '{dotted}'.{detail['ctx']['cure']}"
    where = document.where(place)
    if detail["type"] == "missing":
        return f"{where}: {key} is missing. Add it."
    if detail["type"] == "value_error":
        return f"{where}: {key or 'the settings'}: {message}."
    given = detail["input"]
    if detail["type"] in ("model_type", "dict_type"):
        message = "should hold keys, as indented 'key: value' lines with a space after the colon"
    message = re.sub(r"^(Input|String|Tuple|Value) ", "", message).replace("tuple", "list")
    message = message.partition(", unable to parse")[0].replace(" after validation", "")
    has_comma = isinstance(given, str) and re.fullmatch(r"-?\d+,\d+([eE][+-]?\d+)?", given)
    cure = "Write decimals with a point." if has_comma else "Correct it."
    shown = "empty" if given is None else repr(given)[:80]
    return f"{where}: {key} is {shown}, but {message}. {cure}"
