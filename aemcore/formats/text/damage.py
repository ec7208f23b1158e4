"""The one rule for bad rows: a few are left out with a warning, and many refuse the file."""

import logging
from dataclasses import dataclass
from pathlib import Path

from aemcore.errors import InputError

logger = logging.getLogger(__name__)

TOLERATED_SHARE = 0.05
TOLERATED_COUNT = 3  # whatever their share, unless nothing else is left


@dataclass
class Damage:
    """A tally of one kind of fault in one file."""

    path: Path
    cure: str
    count: int = 0
    first: str = ""

    def add(self, line: int, problem: str, count: int = 1) -> None:
        self.first = self.first or f"line {line}: {problem}"
        self.count += count

    def report(self, total: int) -> None:
        """Warn or refuse, given the number of rows, good and bad."""
        if not self.count:
            return
        tally = f"{self.count:,} of {total:,} rows"
        if self.count >= total or self.count > max(TOLERATED_COUNT, TOLERATED_SHARE * total):
            raise InputError(f"{self.path}, {self.first} ({tally} are like this). {self.cure}")
        logger.warning("%s, %s. It is left out (%s).", self.path.name, self.first, tally)
