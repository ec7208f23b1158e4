"""How figures and reports name their survey."""

from dataclasses import dataclass, field
from functools import cached_property

from pyproj import CRS

from aemcore.config.geography import Geography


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
