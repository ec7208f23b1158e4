"""Writes settings as commented YAML, in which any file's name stays text."""

import math
import os
import re
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from aemcore.config.base import SIMULATED
from aemcore.errors import InputError

WIDTH = 100
_PLAIN = re.compile(r"[A-Za-z][\w./-]*(:\d+)?", re.ASCII)


@dataclass
class SettingsText:
    folder: Path  # that of the YAML
    lines: list[str] = field(default_factory=list)
    named: set[Path] = field(default_factory=set)

    def add(self, line: str, remark: str = "") -> None:
        """A line of YAML, with the remark beside it if it fits and else above it."""
        beside = f"{line}  # {_printable(remark)}" if remark else line
        if remark and len(beside) > WIDTH:
            self.comment(remark, len(line) - len(line.lstrip()))
            beside = line
        self.lines.append(beside)

    def comment(self, text: str, indent: int = 0) -> None:
        start = " " * indent + "# "
        if self.folder.name:  # the YAML may move with its folder
            text = text.replace(f" {self.folder}{os.sep}", " ")
        self.lines += [
            start + line
            for line in textwrap.wrap(
                _printable(text), WIDTH - len(start), break_long_words=False, break_on_hyphens=False
            )
        ]

    def files(self, key: str, paths: list[Path], remark: str = "") -> None:
        if len(paths) == 1:
            self.add(f"{key}: [{self.file(paths[0])}]", remark)
        elif paths:
            self.add(f"{key}:", remark)
            indent = key.removesuffix(key.lstrip())
            self.lines += [f"{indent}  - {self.file(path)}" for path in paths]

    def file(self, path: Path) -> str:
        name = self.relative(path)
        if re.search(rf"[\\*\ud800-\udfff]|^~|^{SIMULATED}", name):
            shown = _printable(str(path))
            raise InputError(
                f"{shown}: a survey's YAML cannot name this file. Rename it, in UTF-8, without \\ "
                f"or *, and with no ~ or {SIMULATED} at its start."
            )
        self.named.add(path)
        return scalar(name)

    def relative(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def __str__(self) -> str:
        return "\n".join(self.lines) + "\n"


def scalar(text: str) -> str:
    if _PLAIN.fullmatch(text) and yaml.safe_load(text) == text:
        return text
    is_shown = text.isprintable()
    return yaml.safe_dump(text, default_style='"', allow_unicode=is_shown, width=math.inf).strip()


def _printable(text: str) -> str:
    """A line break in a name would end a comment, and make a setting of the rest."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)
