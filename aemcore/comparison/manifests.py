"""Lists what changed between the manifests of two releases."""

import json
from collections import Counter
from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Any

from aemcore.deliverables.names import safe_name
from aemcore.pipeline.manifest import Manifest

ABSENT = "(absent)"
MAX_EDIT_LINES = 50


def compare_manifests(first: Manifest, second: Manifest) -> dict[str, list[str]]:
    """The changes under each heading, one a line. An empty list means that nothing changed."""
    return {
        "Inputs": [f"{how}: {name}" for name, how in _file_changes(first.inputs, second.inputs)],
        "Settings": _value_changes(dict(_flat(first.config)), dict(_flat(second.config))),
        "Edits": _edit_changes(first.edits or "", second.edits or ""),
        "Packages": _value_changes(first.packages, second.packages),
        "Files": _folder_changes(_unlabelled(first), _unlabelled(second)),
    }


def _file_changes(first: dict[str, str], second: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each name whose hash differs, and how."""
    for name in sorted(first | second):
        if name not in first:
            yield name, "added"
        elif name not in second:
            yield name, "removed"
        elif first[name] != second[name]:
            yield name, "changed"


def _value_changes(first: dict[str, str], second: dict[str, str]) -> list[str]:
    return [
        f"{key}: {first.get(key, ABSENT)} -> {second.get(key, ABSENT)}"
        for key in sorted(first | second)
        if first.get(key) != second.get(key)
    ]


def _flat(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that has a value, by its dotted name."""
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False)


def _edit_changes(first: str, second: str) -> list[str]:
    before, after, lines = first.splitlines(), second.splitlines(), []
    for action, i, j, k, m in SequenceMatcher(None, before, after).get_opcodes():
        if action != "equal":
            lines += [f"removed: {line}" for line in before[i:j]]
            lines += [f"added: {line}" for line in after[k:m]]
    if len(lines) > MAX_EDIT_LINES:
        lines[MAX_EDIT_LINES:] = [f"and {len(lines) - MAX_EDIT_LINES:,} more"]
    return lines


def _unlabelled(manifest: Manifest) -> dict[str, str]:
    """The files' hashes under names that two releases share, whatever they are called."""
    files = {}
    for name, digest in manifest.files.items():
        folder, _, file = name.rpartition("/")
        if file.startswith(stem := safe_name(manifest.survey) + "_"):
            file = "".join(file.removeprefix(stem).rsplit(manifest.release, 1))
        files[f"{folder}/{file}"] = digest
    return files


def _folder_changes(first: dict[str, str], second: dict[str, str]) -> list[str]:
    """Counts by folder, because a new inversion changes hundreds of files."""
    counts = Counter((name.partition("/")[0], how) for name, how in _file_changes(first, second))
    return [f"{folder or '.'}/: {count} {how}" for (folder, how), count in sorted(counts.items())]
