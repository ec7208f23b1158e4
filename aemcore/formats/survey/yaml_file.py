"""Reads YAML as people type it, and remembers the line of every key."""

import logging
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from aemcore.errors import InputError
from aemcore.formats.text.decoding import read_text
from aemcore.formats.text.layout import GROUPED

logger = logging.getLogger(__name__)

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # aliases can make a short file endless
MAX_DEPTH = 20

Place = tuple[str, ...]  # keys in lower case, and list positions, from the top
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_FORTRAN_NUMBER = re.compile(r"[+-]?\d+\.\d*d[+-]?\d+", re.IGNORECASE)
# As a word processor sets them
_CURLY_QUOTES = re.compile(r"[\u2018\u201c\u201e]([^\u201c\u201d]*)[\u2019\u201c\u201d]")
_DECIMAL_COMMA = re.compile(r"[+-]?\d{1,4},\d{1,5}(e[+-]?\d+)?", re.IGNORECASE)
_CURES = {
    "escape": "Write paths with / or in single quotes.",
    "alias": "Put a value that starts with * in quotes.",
    "mapping values": "Check the indentation, and put a value that holds ': ' in quotes.",
    "single document": "Remove the extra --- line.",
}
_GENERAL_CURE = "Check the indentation, brackets and quotes, and that a space follows each colon."


@dataclass
class Document:
    """A YAML file's settings."""

    path: Path
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[Place, int] = field(default_factory=dict)

    def where(self, place: Place) -> str:
        """The file, with the line of ``place`` or of the nearest key above it."""
        place = tuple(key.casefold() for key in place)
        while place and place not in self.lines:
            place = place[:-1]
        return f"{self.path}, line {self.lines[place]}" if place else str(self.path)


def read_yaml(path: Path) -> Document:
    document = Document(path)
    root = _compose(path, read_text(path, MAX_BYTES))
    if not isinstance(root, yaml.MappingNode):
        raise InputError(
            f"{path}: holds no settings. It needs lines such as 'survey:' and 'data:', each with "
            "its keys indented below it."
        )
    document.values = _value(document, root, ())
    return document


def _compose(path: Path, text: str) -> yaml.Node | None:
    # YAML forbids tabs, which editors insert unasked. One stands for the file's own indent.
    indents = [len(blanks) for blanks in re.findall(r"^( +)\w", text, re.MULTILINE)]
    text = text.expandtabs(min([*indents, 8]))
    try:
        return yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = ", ".join(filter(None, [error.context, error.problem]))
        cure = next((cure for word, cure in _CURES.items() if word in problem), _GENERAL_CURE)
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(f"{place}: is not valid YAML ({problem}). {cure}") from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        raise InputError(
            f"{path}: is not valid YAML: it holds control characters or is nested too deeply. "
            "Save it again as plain text."
        ) from None


def _value(document: Document, node: yaml.Node, place: Place) -> Any:
    if len(document.lines) > MAX_VALUES or len(place) > MAX_DEPTH:
        raise InputError(
            f"{document.path}: holds more than {MAX_VALUES:,} values or {MAX_DEPTH} levels, the "
            "limits. Check its aliases and brackets."
        )
    document.lines.setdefault(place, node.start_mark.line + 1)
    if isinstance(node, yaml.MappingNode):
        return _mapping(document, node, place)
    if isinstance(node, yaml.SequenceNode):
        _warn_of_split_numbers(document, node)
        return [_value(document, item, (*place, str(i))) for i, item in enumerate(node.value)]
    return node.value if getattr(node, "style", None) else _plain(node.value)


def _warn_of_split_numbers(document: Document, node: yaml.SequenceNode) -> None:
    """In `[0, 2,5, 10]` the comma without a blank is likely a decimal mark."""
    pairs = list(pairwise(item for item in node.value if isinstance(item, yaml.ScalarNode)))
    touching = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
    for before, after in touching if len(touching) < len(pairs) else ():
        if _DECIMAL_COMMA.fullmatch(number := f"{before.value},{after.value}"):
            logger.warning(
                "%s, line %d: %s is read as two numbers. Write decimals with a point.",
                *(document.path.name, before.start_mark.line + 1, number),
            )


def _mapping(document: Document, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, item in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{document.path}, line {line}: a key must be a word. {_GENERAL_CURE}")
        if key.value.isdecimal() and item.value == "" and node.flow_style:
            raise InputError(
                f"{document.path}, line {line}: within braces a comma ends a value, which leaves "
                f"'{key.value}' alone. Write decimals with a point."
            )
        below = (*place, key.value.casefold())
        if below in document.lines:
            raise InputError(
                f"{document.path}, line {line}: '{'.'.join((*place, key.value))}' was already "
                f"given in line {document.lines[below]}. Remove one, or merge them."
            )
        document.lines[below] = line
        values[key.value] = _value(document, item, below)
    if isinstance(values.get("<<"), dict):
        return values.pop("<<") | values
    return values


def _plain(text: str) -> Any:
    """A number only if it prints as typed, so that `release: 1.10` and `name: 007` stay so.

    Other spellings stay text, which the field that wants a number converts.
    """
    if quoted := _CURLY_QUOTES.fullmatch(text):
        return quoted[1]
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _FORTRAN_NUMBER.fullmatch(text):
        return text.lower().replace("d", "e")
    if _DECIMAL_COMMA.fullmatch(text) and not GROUPED.fullmatch(text):
        return text.replace(",", ".")
    if re.fullmatch(r"-?\d{1,15}(\.\d{1,15})?", text):
        number = float(text) if "." in text else int(text)
        return number if str(number) == text else text
    return text
