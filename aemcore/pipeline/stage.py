"""A stage: one job of one rule, whose arguments decide where its result is stored."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from aemcore.config.base import SIMULATED


@dataclass(frozen=True, eq=False, repr=False)
class Stage:
    """A call of ``script`` that fills one entry of the store.

    The arguments are the rule's named inputs and params. Each is a setting, an input file (a Path,
    also inside a section), another stage, or a list or dict of those.
    """

    name: str
    rule: str
    script: Path
    arguments: dict[str, Any]
    simulation: Callable[[], "Stage"]  # gives the stage that makes any `simulated:` file

    @cached_property
    def files(self) -> list[Path]:
        return [leaf for leaf in leaves(self.arguments) if isinstance(leaf, Path)]

    @cached_property
    def upstream(self) -> list["Stage"]:
        """The stages whose entries this one reads."""
        stages = [leaf for leaf in leaves(self.arguments) if isinstance(leaf, Stage)]
        stages += [self.simulation() for path in self.files if is_simulated(path)]
        return list(dict.fromkeys(stages))


def is_simulated(path: Path) -> bool:
    return str(path).startswith(SIMULATED)


def convert(value: Any, leaf: Callable[[Any], Any]) -> Any:
    """Rebuild an argument from dicts and lists, with ``leaf`` applied to everything else."""
    if isinstance(value, BaseModel):
        value = dict(value)
    elif is_dataclass(value) and not isinstance(value, Stage | type):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {str(key): convert(item, leaf) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [convert(item, leaf) for item in value]
    return leaf(value)


def leaves(value: Any) -> Iterator[Any]:
    """The plain values, files and stages within an argument."""
    found: list[Any] = []
    convert(value, found.append)
    return iter(found)


def with_upstream(stages: Iterable[Stage]) -> list[Stage]:
    """These stages and all that they need, each once and after its upstream."""
    ordered: dict[Stage, None] = {}

    def visit(stage: Stage) -> None:
        if stage not in ordered:
            for needed in stage.upstream:
                visit(needed)
            ordered[stage] = None

    for stage in stages:
        visit(stage)
    return list(ordered)
