"""Says why a stage would run, by comparing its recipe with that of its last run."""

import json
from collections.abc import Iterator
from typing import Any

from aemcore.pipeline.stage import Stage
from aemcore.pipeline.store import ENTRY_FILE, read_entry
from aemcore.pipeline.workspace import Workspace

LONGEST_VALUE = 40  # characters; a longer value is only said to have changed
# Where an action's argument has another name in the survey's YAML.
SECTIONS = {"layering": "model", "delivery": "data", "colours": "figures.colours"}


def causes(workspace: Workspace, stage: Stage, damaged: str | None) -> list[str]:
    """What makes the stage run: the settings, inputs, code and upstream stages that changed."""
    if damaged:
        return [f"its stored {damaged} is damaged"]
    if twin := workspace.store.twin(workspace.recipes.digest(stage), workspace.hash_of):
        return [f"it is copied from {twin.parent.name}, which is the same"]
    before, now = _last_recipe(workspace, stage), workspace.recipes.recipe(stage)
    if before is None:
        return ["it has not run here before"]
    now = json.loads(json.dumps(now))  # as it would be stored
    code = sorted({name for name, _ in before["code"].items() ^ now["code"].items()})
    found = [f"code changed: {', '.join(code)}"] if code else []
    found += _differences(before["arguments"], now["arguments"], (), _sections(workspace, stage))
    followed = [cause.removeprefix("after ") for cause in found if cause.startswith("after ")]
    own = [cause for cause in dict.fromkeys(found) if not cause.startswith("after ")]
    after = [f"after {', '.join(dict.fromkeys(followed))}"] if followed else []
    return own + after or ["its entry was removed"]


def _last_recipe(workspace: Workspace, stage: Stage) -> dict[str, Any] | None:
    """The recipe of the entry that results/ was made from, else of the newest."""
    store = workspace.store
    finished = [folder for folder in store.folders(stage.name) if (folder / ENTRY_FILE).is_file()]
    finished.sort(
        key=lambda folder: (
            folder.name == workspace.published.get(stage.name),
            (folder / ENTRY_FILE).stat().st_mtime,
        )
    )
    entry = read_entry(finished[-1]) if finished else None
    return entry.recipe if entry else None


def _sections(workspace: Workspace, stage: Stage) -> dict[str, str]:
    """The key in the YAML of each of the stage's arguments that is a section of the config."""
    config = workspace.config
    sections = dict(config) | {f"inversion.{key}": value for key, value in config.inversion}
    sections["inversion "] = config.inversion.common()
    return SECTIONS | {
        name: key.strip()
        for name, value in stage.arguments.items()
        for key, section in sections.items()
        if type(value) is type(section) and hasattr(type(value), "model_fields")
    }


def _differences(
    before: Any, now: Any, path: tuple[str, ...], sections: dict[str, str]
) -> Iterator[str]:
    if before == now:
        return
    key = ".".join([*(sections.get(first, first) for first in path[:1]), *path[1:]])
    match before, now:
        case _, {"stage": str(name), "digest": _}:
            yield f"after {name}"
        case {"input": dict(old)}, {"input": dict(new)}:
            for name in sorted({name for name, _ in old.items() ^ new.items()}):
                yield f"input {name} {'changed' if name in new else 'is no longer used'}"
        case _, {"input": dict(new)}:
            yield f"input {next(iter(new))} is new"
        case dict(), dict():
            for name in now | before:
                yield from _differences(before.get(name), now.get(name), (*path, name), sections)
        case [str(name), str(old)], [str(same), str(new)] if name == same and len(path) == 1:
            yield f"{name}: {old} -> {new}"  # one of the settings that the report prints
        case list(), [dict() | list(), *_] if len(before) == len(now) and key != "edits":
            for old_item, new_item in zip(before, now, strict=True):
                yield from _differences(old_item, new_item, path, sections)
        case _:
            values = [json.dumps(value, ensure_ascii=False) for value in (before, now)]
            short = max(map(len, values)) <= LONGEST_VALUE
            yield f"{key}: {values[0]} -> {values[1]}" if short else f"{key} changed"
