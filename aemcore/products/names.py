"""The parts of the delivered files' names that come from the survey."""

import re
import unicodedata

from aemcore.config.identity import Identity
from aemcore.gridding.slices import Interval

# What Windows, macOS or Linux refuses in a file name. Clients unpack releases on all three.
FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f-\x9f]')
MAX_NAME_BYTES = 100  # leaves room for the release and the rest within the usual 255


def safe_name(name: str) -> str:
    """A survey's name as the start of a file name. Spaces and macrons stay as they are."""
    name = FORBIDDEN.sub("_", unicodedata.normalize("NFC", name))
    name = name.encode()[:MAX_NAME_BYTES].decode(errors="ignore")
    # A leading dot hides a file, and a leading hyphen reads as an option.
    return name.lstrip(" .-").rstrip(" .") or "survey"


def model_stem(survey: Identity, kind: str) -> str:
    """Such as `Ruataniwha_smooth_resistivitymodel_V1_2022`."""
    return f"{safe_name(survey.name)}_{kind}_resistivitymodel_{survey.release}"


def survey_stem(survey: Identity) -> str:
    """The stem of the files that hold both models, such as `Ruataniwha_V1_2022`."""
    return f"{safe_name(survey.name)}_{survey.release}"


def slice_parts(interval: Interval, kind: str) -> dict[str, str]:
    """What the path and the map style of a slice's Product are filled in with."""
    return {
        "folder": f"{'D' if interval.datum == 'depth' else 'E'}_{kind}",  # after MRES
        "stem": slice_stem(interval),
        "kind": kind,
        "Kind": kind.capitalize(),
        "datum": interval.datum,
        "label": interval.label.capitalize(),
    }


def slice_stem(interval: Interval) -> str:
    """Such as `000m_005m`. 2.5 m is `002p5m`, and -10 m is `minus010m`."""
    return f"{_metres(interval.top)}_{_metres(interval.bottom)}"


def _metres(value: float) -> str:
    digits = f"{abs(value):06.2f}".rstrip("0").rstrip(".").replace(".", "p")
    return f"{'minus' if value < 0 else ''}{digits}m"
