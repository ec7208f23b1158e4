"""The `lines` section: which lines are no production lines."""

import re
from itertools import combinations, product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from aemcore.config.base import Section

LineClass = Literal["production", "tie", "repeat", "high_level"]
SPECIAL: tuple[LineClass, ...] = ("tie", "repeat", "high_level")
_RANGE = re.compile(r"\s*(\d+)\s*(?:[-\N{EN DASH}]\s*(\d+)\s*)?", re.ASCII)


def _range(given: Any) -> tuple[int, int]:
    text = "-".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    match = _RANGE.fullmatch(text)
    if match is None:
        raise ValueError(f"{given!r} is no line number or range. Write it as 912001-912999")
    first, last = int(match[1]), int(match[2] or match[1])
    if first > last:
        raise ValueError(f"the range {text} runs backwards. Put the lower number first")
    return first, last


def _ranges(given: Any) -> tuple[tuple[int, int], ...]:
    if given is None:
        return ()
    return tuple(map(_range, given if isinstance(given, list | tuple) else [given]))


LineRanges = Annotated[tuple[tuple[int, int], ...], BeforeValidator(_ranges)]
"""Line numbers and ranges with both ends included, such as `[912001-912999, 950000]`."""


def within(line: int, ranges: LineRanges) -> bool:
    return any(first <= line <= last for first, last in ranges)


class LineClasses(Section):
    """Line numbers or ranges, such as `[912001-912999, 950000]`. All others are production."""

    tie: LineRanges = ()
    """Lines across the others. They are inverted with them."""
    repeat: LineRanges = ()
    """Lines flown again as a check. They stay out of the SCI."""
    high_level: LineRanges = ()
    """Lines flown too high to sense the ground. They stay out of every inversion."""
    high_level_noise: bool = False
    """Take each gate's scatter on the high-level lines as the least noise of every record."""
    high_level_bias: bool = False
    """Subtract each gate's mean on the high-level lines from every record."""

    @property
    def left_out(self) -> LineRanges:
        """The lines that are no part of the survey's models and maps."""
        return self.repeat + self.high_level

    def class_of(self, line: int) -> LineClass:
        return next((name for name in SPECIAL if within(line, getattr(self, name))), "production")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for one, other in combinations(SPECIAL, 2):
            for (a, b), (c, d) in product(getattr(self, one), getattr(self, other)):
                if max(a, c) <= min(b, d):
                    raise ValueError(f"line {max(a, c)} is in both {one} and {other}. Choose one")
        if (self.high_level_noise or self.high_level_bias) and not self.high_level:
            raise ValueError("noise and bias come from high-level lines. List them in high_level")
        return self
