"""What a run has to tell, short of refusing its input. A notice is made where its cause is found.

It travels as a warning of the `aemcore` logger, so the operator sees it at once, and a job's
runner stores it with the job's result for the report.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum, auto

logger = logging.getLogger(__name__)


class Concern(StrEnum):
    """What a notice bears on, in the report's order."""

    MODELS = auto()  # their resistivities may be wrong
    PLACES = auto()  # positions and elevations
    ACCEPTANCE = auto()  # matters to raise with the contractor
    GAPS = auto()  # data were left out
    ASSUMED = auto()  # a reading of the files that the results rest on
    PRODUCTS = auto()  # another product, which leaves the models as they are


class Gravity(StrEnum):
    """The gravest first."""

    GRAVE = auto()  # what it concerns should not be relied on until it is explained
    CAUTION = auto()  # some of that may be wrong or missing
    NOTE = auto()  # it was dealt with, and is told for the record


@dataclass(frozen=True)
class Notice:
    concern: Concern
    gravity: Gravity
    place: str  # a file and perhaps its line, a flight line or a borehole; "" for the whole survey
    sentence: str  # for the client, so it names no config key and gives no order
    cure: str  # for the operator

    @property
    def for_client(self) -> str:
        return f"{self.place}: {self.sentence}" if self.place else self.sentence

    def __str__(self) -> str:
        return f"{self.for_client} {self.cure}".rstrip()


def notify(
    concern: Concern,
    sentence: str,
    cure: str = "",
    *,
    place: str = "",
    gravity: Gravity = Gravity.CAUTION,
) -> None:
    logger.warning(Notice(concern, gravity, place, sentence, cure))


@contextmanager
def collecting(*, quietly: bool = False) -> Iterator[list[Notice]]:
    """Yield a list that fills with the notices given meanwhile, each once.

    ``quietly`` keeps them from everyone else: those of a mere trial would mislead.
    """
    found: list[Notice] = []

    def keep(record: logging.LogRecord) -> bool:
        if isinstance(record.msg, Notice) and record.msg not in found:
            found.append(record.msg)
        return not quietly

    logger.filters.insert(0, keep)  # the innermost is asked first
    try:
        yield found
    finally:
        logger.removeFilter(keep)
