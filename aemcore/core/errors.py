"""The one error that users are meant to see."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

LONGEST_REASON = 500  # characters, as a library may quote a damaged file
_CONTROL_CODE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


class InputError(ValueError):
    """Bad input. The message is one paragraph that names the file, the place and the cure."""

    def __init__(self, message: str) -> None:
        # A message quotes the user's text, whose line breaks and control codes must not act.
        super().__init__(_CONTROL_CODE.sub(lambda found: ascii(found[0])[1:-1], message))


@contextmanager
def refusing(problem: str, cure: str, *faults: type[Exception]) -> Iterator[None]:
    """Turn these faults of a library or the system into an InputError that gives their reason."""
    try:
        yield
    except InputError:
        raise
    except faults as error:
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise InputError(f"{problem} ({reason[:LONGEST_REASON]}). {cure}") from None


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the choice nearest to ``name``, or "" if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
