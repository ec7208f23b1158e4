"""Decides which of the listed systems flew each line."""

from collections import defaultdict
from collections.abc import Sequence

from aemcore.config.systems import ListedSystem
from aemcore.errors import InputError
from aemcore.tables import Floats

MOST_NAMED = 5


def lines_by_system(listed: Sequence[ListedSystem], flights: Floats) -> list[list[int]]:
    """Each system's lines, from rows of a line and one of its flights, which is -1 if unknown."""
    flights_of: dict[int, set[float]] = defaultdict(set)
    for line, flight in sorted(flights.tolist()):
        flights_of[int(line)] |= {flight} - {-1}
    names = [f"system {number} ({one.path.name})" for number, one in enumerate(listed, 1)]
    rest = {index for index, one in enumerate(listed) if not (one.lines or one.flights)}
    found: list[list[int]] = [[] for _ in listed]
    uncovered = []
    for line, own in flights_of.items():
        naming = [{i for i, one in enumerate(listed) if one.names(line, f)} for f in own or {-1}]
        if not own and not naming[0] and any(one.flights for one in listed):
            raise InputError(
                f"`system` goes by flights, but line {line} has no flight number. Name its column "
                "in data.columns.flight, or put the line in a system's `lines`."
            )
        chosen = sorted({index for each in naming for index in each or rest})
        if len(chosen) > 1:
            raise InputError(
                f"Line {line} belongs to both {names[chosen[0]]} and {names[chosen[1]]}. Correct "
                "their `lines` or `flights`; if both flew it, give each part a line number."
            )
        if chosen and all(each or rest for each in naming):
            found[chosen[0]].append(line)
        else:
            uncovered.append(line)
    if uncovered:
        more = f" and {len(uncovered) - MOST_NAMED} more" * (len(uncovered) > MOST_NAMED)
        raise InputError(
            f"No entry of `system` covers line {', '.join(map(str, uncovered[:MOST_NAMED]))}{more}."
            " Add to a system's `lines` or `flights`, or leave both out of one to give it the rest."
        )
    for name in (name for name, lines in zip(names, found, strict=True) if not lines):
        raise InputError(
            f"No line of the data is left to {name}. They run from {min(flights_of)} to "
            f"{max(flights_of)}. Correct `lines` or `flights` in `system`, or remove that entry."
        )
    return found
