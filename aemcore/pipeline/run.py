"""What the Snakefile asks of aemcore: the inputs, threads and job description of every rule.

A rule's inputs are only those entries that the store lacks. A stored entry thus never enters
Snakemake's graph, and none of Snakemake's own reasons to rerun a job can apply to it.
"""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from aemcore.atomic import remove
from aemcore.errors import InputError
from aemcore.formats.text.decoding import read_text
from aemcore.pipeline.lock import lock
from aemcore.pipeline.plan import DEFAULT_TARGET
from aemcore.pipeline.preflight import check_inputs
from aemcore.pipeline.runner import DISK_FULL, is_disk_full
from aemcore.pipeline.stage import Stage
from aemcore.pipeline.store import ENTRY_FILE, HOUSEKEEPING, STORE
from aemcore.pipeline.workspace import Workspace
from aemcore.project import SURVEY_VARIABLE, demo_survey

PUBLISHED = f"{STORE}/{HOUSEKEEPING}/published"  # marks the end of a job, until the next run starts
RELEASED = f"{STORE}/{HOUSEKEEPING}/released"
# A dry run removes nothing, so it asks for marks of its own, which never exist.
DRY = "-dry"
IDLE_JOB_MB = 500


def entry(stage: str) -> str:
    """The output of a rule that builds the stages whose names match the pattern ``stage``."""
    return f"{STORE}/{{stage,{stage}}}/{{digest,[0-9a-f]+}}/{ENTRY_FILE}"


def mark(name: str) -> str:
    """The output of a rule that leaves only the mark ``name``."""
    return f"{name}{{dry,({DRY})?}}"


class Run:
    """One invocation of Snakemake. Its methods serve as the rules' input and params functions."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._said_current = False
        overrides = dict(workflow.config_settings.config)
        given = workflow.overwrite_configfiles or [*filter(None, [os.environ.get(SURVEY_VARIABLE)])]
        with _explaining():
            if len(given) > 1:
                raise InputError("Give one survey's YAML only; `--config` can change single keys.")
            survey_file = Path(given[0]) if given else demo_survey()
            self._workspace = Workspace(survey_file, Path(), overrides)
        self._recipes = self._workspace.recipes

    def results(self, wildcards: Any) -> list[str]:
        """What a target waits for: nothing if results/ is as it should be."""
        with _explaining():
            publication = self._workspace.publication(self._wanted)
            current = not self._lacking and publication.is_current(self._workspace.hash_of)
        if not self._workflow.dryrun:
            self._workspace.hash_of.save()
        if current and not self._said_current:
            self._said_current = True
            print("Nothing to be done: results/ is up to date.", file=sys.stderr)
        return [] if current else [self._mark(PUBLISHED)]

    def released(self, wildcards: Any) -> str:
        return self._mark(RELEASED)

    def all_entries(self, wildcards: Any) -> list[str]:
        return sorted(self._lacking_entries)

    def upstream_entries(self, wildcards: Any) -> list[str]:
        if self._workflow.remote_exec:  # the controller has seen to them
            return []
        stage, guards = self._stage(wildcards), self._workspace.plan.guards
        needed = self._recipes.upstream(stage)
        if stage not in self._recipes.closure(guards):
            needed += guards
        # By entry and not by stage, as a study's stage may share its entry with the main one.
        return sorted(self._entries(needed) & self._lacking_entries)

    def job(self, wildcards: Any) -> str:
        return json.dumps(self._recipes.job(self._stage(wildcards)))

    def threads(self, wildcards: Any) -> int:
        return self._stage(wildcards).threads

    def memory_mb(self, wildcards: Any) -> int:
        soundings = self._workspace.plan.size.soundings
        return IDLE_JOB_MB + round(self._stage(wildcards).kb_per_sounding * soundings / 1000)

    def publication(self, wildcards: Any) -> str:
        publication = self._workspace.publication(self._wanted)
        return json.dumps({"entries": publication.entries, "about": publication.about})

    def edits(self, wildcards: Any) -> str | None:
        path = self._workspace.config.edits
        return read_text(path) if path else None

    def explain_failure(self) -> None:
        """Repeat why jobs refused their input, since Snakemake's own report has buried it."""
        messages = {path.read_text() for path in self._workspace.store.errors.glob("*")}
        for message in sorted(messages):
            print(f"\nError: {message}\n", file=sys.stderr)

    @cached_property
    def _wanted(self) -> list[Stage]:
        named = self._workflow.dag_settings.targets
        targets = [target for target in self._workspace.plan.targets if target in named]
        return self._workspace.wanted(targets or [DEFAULT_TARGET])

    @cached_property
    def _lacking(self) -> dict[Stage, str | None]:
        """The stages to run. Finding them is the start of the run, which claims the folder."""
        store, dry = self._workspace.store, self._workflow.dryrun
        with _explaining():
            if not dry:
                self._lock = lock(store)
                store.sweep()
                for name in (PUBLISHED, RELEASED):
                    remove(Path(name))
            lacking = self._workspace.lacking(self._wanted)
            check_inputs(self._workspace, list(lacking))
            for stage, damaged in lacking.items():
                if damaged:
                    folder = self._recipes.folder(stage)
                    print(
                        f"Warning: {folder / damaged} is damaged; making it again.", file=sys.stderr
                    )
                    if not dry:
                        remove(folder)
        return lacking

    @cached_property
    def _lacking_entries(self) -> set[str]:
        return self._entries(self._lacking)

    def _mark(self, name: str) -> str:
        return name + DRY if self._workflow.dryrun else name

    def _stage(self, wildcards: Any) -> Stage:
        named = (s for s in self._workspace.plan.stages.values() if s.name == wildcards.stage)
        stage = next((s for s in named if self._recipes.digest(s) == wildcards.digest), None)
        with _explaining():
            if stage is None:
                raise InputError(
                    f"{self._workspace.survey_file}, an input or aemcore itself changed during "
                    "the run. Give the same command again."
                )
        return stage

    def _entries(self, stages: Iterable[Stage]) -> set[str]:
        return {str(self._recipes.folder(stage) / ENTRY_FILE) for stage in stages}


@contextmanager
def _explaining() -> Iterator[None]:
    """End the run on bad input with its message alone. Snakemake would add a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        reason = DISK_FULL.format(folder=Path.cwd()) if is_disk_full(error) else error
        sys.exit(f"Error: {reason}")
