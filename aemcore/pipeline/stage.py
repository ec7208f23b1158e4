"""A stage: one call of one function, whose arguments decide where its result is stored."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic import BaseModel

ACTIONS = "aemcore.pipeline.actions"
ALL_CORES = 256  # Snakemake lowers a rule's threads to --cores


@dataclass(frozen=True, eq=False)
class Stage:
    """A call of ``action(job, **arguments)`` that fills one entry of the store.

    An argument is a setting (a plain value or a config section), an input file (a Path, also inside
    a section), another stage (which the action gets as that entry's folder), or a list or dict of
    those. The digest covers all of them and the action's source, so pass only what is used.
    """

    name: str
    action: str  # "module:function", within aemcore.pipeline.actions
    arguments: dict[str, Any]
    threads: int = 1
    kb_per_sounding: float = 5.0  # peak memory, beyond that of an idle job
    check: str | None = None  # like `action`: given the arguments it names, before any job starts
    variant: str = ""  # tells apart stages of one name, which share the store's entries
    supersedes: bool = False  # when it is wanted, its files take the place of its namesake's

    @property
    def label(self) -> str:
        """Unique within a survey's plan."""
        return f"{self.name}_{self.variant}" if self.variant else self.name

    @property
    def upstream(self) -> list["Stage"]:
        return [leaf for leaf in leaves(self.arguments) if isinstance(leaf, Stage)]

    @property
    def files(self) -> list[Path]:
        return [leaf for leaf in leaves(self.arguments) if isinstance(leaf, Path)]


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


def with_upstream(
    stages: Iterable[Stage], upstream: Callable[[Stage], list[Stage]] = attrgetter("upstream")
) -> list[Stage]:
    """These stages and all that they need, each once and after its upstream."""
    ordered: dict[Stage, None] = {}

    def visit(stage: Stage) -> None:
        if stage not in ordered:
            for needed in upstream(stage):
                visit(needed)
            ordered[stage] = None

    for stage in stages:
        visit(stage)
    return list(ordered)
