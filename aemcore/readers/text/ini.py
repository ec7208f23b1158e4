"""The `key = value` files of the Aarhus programs, .gex and .alc. Keys have no letter case."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.readers.text.decoding import read_text, to_number

LARGEST = 1e30  # beyond it, and below its reciprocal, the modelling would overflow
_COMMENT_STARTS = ("/", "#", ";", "!")
_WITH_COLON = re.compile(r"([A-Za-z_]\w*)\s*:\s*([-+.\d][-+.,\deEdD\s]*)")  # a slip for =


@dataclass
class Block:
    """The keys under one [heading]."""

    path: Path
    name: str
    entries: dict[str, tuple[int, str]] = field(default_factory=dict)  # line number and value

    def __contains__(self, key: str) -> bool:
        return key.lower() in self.entries

    def error(self, key: str, problem: str) -> InputError:
        """An error that points at ``key``; ``problem`` continues the sentence."""
        return InputError(f"{self.path}, {self._place(key)}: {key} {problem}")

    def doubt(self, key: str, sentence: str, cure: str, gravity: Gravity = Gravity.CAUTION) -> None:
        """A notice that points at ``key``: the instrument may be modelled wrongly."""
        place = f"{self.path.name}, {self._place(key)}"
        notify(Concern.MODELS, sentence, cure, place=place, gravity=gravity)

    def _place(self, key: str) -> str:
        return f"line {self.entries[key.lower()][0]}" if key in self else f"[{self.name}]"

    def add(self, key: str, line: int, value: str) -> None:
        first, earlier = self.entries.setdefault(key.lower(), (line, value))
        if earlier.split() != value.split():
            raise InputError(
                f"{self.path}, line {line}: {key} was given another value in line {first}. "
                "Remove one."
            )

    def text(self, key: str, default: str = "") -> str:
        return self.entries[key.lower()][1] if key in self else default

    def word(self, key: str) -> str:
        """The value without a trailing comment, in upper case."""
        return _uncommented(self.text(key)).upper()

    def numbers(self, key: str, count: int | None = None) -> tuple[float, ...]:
        if key not in self:
            raise self.error(key, "is missing. Add it, or copy the file again if it is cut off.")
        tokens = _tokens(_uncommented(self.text(key)), count)
        values = tuple(value for token in tokens if (value := to_number(token)) is not None)
        if not values or len(values) != len(tokens) or count not in (None, len(values)):
            wanted = "a number" if count == 1 else f"{count or 'only'} numbers"
            raise self.error(key, f"must hold {wanted}, not '{self.text(key)[:60]}'. Correct it.")
        if max(map(abs, values)) > LARGEST:
            raise self.error(key, f"holds a number beyond {LARGEST:g}. Correct it.")
        return tuple(value if abs(value) > 1 / LARGEST else 0.0 for value in values)

    def number(self, key: str, default: float | None = None) -> float:
        return default if default is not None and key not in self else self.numbers(key, 1)[0]

    def within(self, key: str, default: float, low: float, high: float) -> float:
        value = self.number(key, default)
        if not low <= value <= high:
            problem = f"must lie between {low:g} and {high:g}, not {value:g}. Correct it."
            raise self.error(key, problem)
        return float(value)

    def whole(self, key: str, default: int | None = None) -> int:
        value = self.number(key, default)
        if value != int(value):
            raise self.error(key, f"must be a whole number, not {value:g}. Correct it.")
        return int(value)

    def numbered(self, stem: str) -> dict[int, str]:
        """The keys that are ``stem`` and a number, by that number, in order."""
        pattern = re.compile(rf"{stem}(\d{{1,6}})", re.IGNORECASE | re.ASCII)
        found: dict[int, str] = {}
        for key in self.entries:
            if match := pattern.fullmatch(key):
                if int(match[1]) in found:
                    raise self.error(stem + match[1], "is given twice. Remove one.")
                found[int(match[1])] = stem + match[1]
        return dict(sorted(found.items()))

    def rows(self, stem: str, count: int) -> list[tuple[float, ...]]:
        """The values of a table of numbered keys, none of which may be left out."""
        keys = self.numbered(stem)
        for expected, number in enumerate(keys, start=min(1, *keys) if keys else 1):
            if number != expected:
                raise self.error(f"{stem}{expected:02d}", "is missing from its table. Add it.")
        return [self.numbers(key, count) for key in keys.values()]


def read_blocks_by_name(path: Path) -> dict[str, Block]:
    """The blocks by lower-case heading. Keys above the first heading are under ""."""
    block = Block(path, "")
    blocks, slips = {"": block}, []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        line = line.strip()
        if line.startswith(_COMMENT_STARTS):
            continue
        if heading := re.match(r"\[([^\]]*)\]", line):
            name = "".join(heading[1].split())
            block = blocks.setdefault(name.lower(), Block(path, name))
        elif slip := _WITH_COLON.fullmatch(line):
            slips.append((block, slip[1].lower(), (number, slip[2])))
        elif "=" in line:
            key, value = (part.strip() for part in line.split("=", 1))
            block.add(key, number, value)
        elif block.entries and re.match(r"[A-Za-z_]\w*(\s+[-+.\d][-+.,\deEdD]*)+$", line):
            raise InputError(f"{path}, line {number}: '{line[:60]}' has no '='. Add it.")
    for block, key, entry in slips:  # they may be notes, so they contradict nothing
        block.entries.setdefault(key, entry)
    return blocks


def _uncommented(value: str) -> str:
    return re.split(r"[/#!]|;\s*[^\W\d]", value, maxsplit=1)[0].strip(" \t\"'")


def _tokens(value: str, count: int | None) -> list[str]:
    """A comma is a decimal mark, unless that leaves too few numbers."""
    tokens = [token.strip(",") for token in value.replace(";", " ").split() if token.strip(",")]
    if len(tokens) == 1 and count != 1:
        return tokens[0].split(",")
    return tokens
