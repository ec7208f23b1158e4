"""How figures, files and reports name their survey and its vertical datum."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pyproj import CRS

from aemcore.config.figures import Geography

NOT_STATED = "not stated"
SUFFIX = ".datum"


@dataclass(frozen=True)
class SurveyLabel:
    """What every figure says about its survey."""

    name: str
    crs: str
    synthetic: bool = False
    vertical_datum: str | None = None
    geography: Geography = field(default_factory=Geography)

    @property
    def text(self) -> str:
        return f"{self.name} (synthetic data)" if self.synthetic else self.name

    @property
    def datum_text(self) -> str:
        """Such as "vertical datum NZVD2016"."""
        return f"vertical datum {self.vertical_datum or 'not stated'}"

    @cached_property
    def crs_text(self) -> str:
        """Such as "NZGD2000 / New Zealand Transverse Mercator 2000 (EPSG:2193)"."""
        system = CRS.from_user_input(self.crs)
        code = system.to_authority(min_confidence=100)
        return f"{system.name} ({':'.join(code)})" if code else system.name


def shortened(name: str, letters: int) -> str:
    return name if len(name) <= letters else f"{name[: letters - 1]}…"


def datum_sentence(datum: str | None) -> str:
    return f"Vertical datum: {datum or NOT_STATED}."


def write_datum(beside: Path, datum: str | None) -> None:
    """The sidecar of the files of this name, if there is a datum to state.

    Not in the .prj: its dialect mangles names, and with a datum that a GIS does not know, the GIS
    no longer knows the horizontal system's code either.
    """
    if datum:
        beside.with_suffix(SUFFIX).write_bytes(f"{datum_sentence(datum)}\n".encode())


def has_datum(path: Path, datum: str | None) -> bool:
    """Whether a file's sidecar states just this datum."""
    sidecar = path.with_suffix(SUFFIX)
    return sidecar.is_file() and sidecar.read_bytes().decode().strip() == datum_sentence(datum)
