"""What finished stages delivered and warned of, for the report."""

from collections.abc import Mapping
from pathlib import Path

from aemcore.errors import InputError
from aemcore.pipeline.store import RESULTS, read_entry


def files_and_warnings(entries: Mapping[str, Path]) -> tuple[dict[str, Path], dict[str, list[str]]]:
    """Where each file of results/ lies in the store, and the warnings by stage."""
    files: dict[str, Path] = {}
    warnings = {}
    for stage, folder in entries.items():
        if (entry := read_entry(folder)) is None:
            raise InputError(f"{folder}: changed during the run. Give the same command again.")
        files |= {file: folder / RESULTS / file for file in entry.results}
        warnings[stage] = entry.warnings
    return files, warnings
