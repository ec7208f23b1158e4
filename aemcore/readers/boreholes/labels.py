"""What the name and the unit of a borehole file's column or header line mean."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from aemcore.readers.kinds import folded, look_up
from aemcore.readers.tables.columns import FOOT, LENGTHS

_HOLE = "(bore(hole)?|(drill)?hole|well|bh|dh)"
_ELEVATION = "(elev(ation)?|level|rl)"
_TOP, _BASE = "(from|top|start|upper)", "(to|bot(tom)?|base|lower)"
# For each role, patterns in order of preference, for names as `folded` gives them.
ROLES = {
    "name": (f"{_HOLE}(name|id|no|number|code)?", "(site|station|loca)(name|id|no)?", "name", "id"),
    "easting": ("east(ing)?|x(coord(inate)?|well|loc|utm)?|utm(e|x|east(ing)?)", "e"),
    "northing": ("north(ing)?|y(coord(inate)?|well|loc|utm)?|utm(n|y|north(ing)?)", "n"),
    "longitude": ("(dec(imal)?)?lon(g(itude)?)?(dd|va)?",),
    "latitude": ("(dec(imal)?)?lat(i(tude)?)?(dd|va)?",),
    "elevation": (
        f"(ground|land|gl)?(surface)?{_ELEVATION}(ground)?|e?gl|gse|ground",
        f"collar{_ELEVATION}",
        "z",
    ),
    "crs": ("crs|epsg(code)?|hzcs|srid|srs|projection|coord(inate)?(reference)?sys(tem)?",),
    "datum": ("gdat|(h|horiz(ontal)?|geodetic|coord(inate)?|latlong?)datum", "datum"),
    "zone": ("(utm|mga|grid|map)?zone",),
    "top": (f"(depth(to)?)?{_TOP}(depth)?", f"{_TOP}{_ELEVATION}|{_ELEVATION}{_TOP}"),
    "bottom": (f"(depth(to)?)?{_BASE}(depth)?", f"{_BASE}{_ELEVATION}|{_ELEVATION}{_BASE}"),
    "lithology": (
        "(major|main|primary)?lith(o(logy)?)?(code|1)?|rock(type)?|material|geology|soil(type)?",
        "texture",
        "unit|formation",
        "(lith(o(logy)?)?|geol(ogy)?)?desc(ription)?",
    ),
    "depth": ("dep(th?)?|md|measureddepth", "at"),
    "vertical_depth": ("tvd|(true)?verticaldepth",),
    "sea_depth": ("tvdss|sstvd|tvdmsl|subsea(depth)?|depth(ss|subsea|belowsealevel)",),
    "dip": ("(collar|hole)?dip|inc(l(ination)?)?|dev(i(ation)?)?|hdev|drift|tilt|sang|zenith",),
    "reference": (
        "lmf|dref|(depths?|log(ging)?)(ref(erence)?|datum|measuredfrom)|measuredfrom",
        "mp|measuringpoint",
    ),
    "height": ("mph|stup|(casing|toc)?stickup|(casing|toc|mp|kb|measuringpoint)height",),
}

# By a pattern for the unit: conductivity in S/m is factor * value ** power.
CURVE_UNITS = {
    "(ohms?|ω)(m|met(er|re)s?|m2m)": (1.0, -1),
    "(ohms?|ω)(ft|feet)": (1 / FOOT, -1),
    "(ohms?|ω)cm": (100.0, -1),
    "(ms|mmhos?|millisiemens)(per)?m|mmhos?": (1e-3, 1),
    "(s|mhos?|siemens)(per)?m": (1.0, 1),
    "[uμ](s|mhos?)cm": (1e-4, 1),
    "(ms|mmhos?)cm|dsm": (0.1, 1),
}
GROUND, ABOVE_SEA, BELOW_SEA, RAISED = "ground", "above sea", "below sea", "raised"
# What a length counts from, by the words after its unit or in a header line
LEVELS = {
    "|md|tvd|b?g[ls]|bls|bgsl?|(below|from)?(the)?(ground|land|natural|surface).*|ngs": GROUND,
    "a?m?sl|ahd|a?od|nap|nh?n|n[ag]vd\\d*|nzvd\\d*|dvr90|rl|(above)?(mean)?sealevel": ABOVE_SEA,
    "ss|bm?sl|subsea|below(mean)?sealevel": BELOW_SEA,
    "(b|below)?(r?kb|rt|df|toc|tc|mp)": RAISED,
    ".*(kelly|bushing|rotary|floor|casing|collar|pipe|wellhead).*": RAISED,
}
DATUM = r"(NAD|WGS|GDA|AGD|NZGD|ETRS|ED|OSGB) ?\d{2,4}"
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_WORD_BREAK = re.compile(r"[_ ,/]+(?:in[_ ])?|(?<=[a-z])(?=[A-Z])")


def plain(text: str) -> str:
    """As `folded`, with one spelling for signs such as µ and ²."""
    return folded(unicodedata.normalize("NFKC", text))


@cache
def length_of(unit: str) -> tuple[float, str] | None:
    """The metres in a unit such as `ft bgs`, and its level; None if it is no known length."""
    text = plain(unit)[:40]
    for end in range(1, len(text) + 1):
        metres = FOOT if text[:end] == "f" else look_up(LENGTHS, text[:end])
        if metres and (level := look_up(LEVELS, text[end:])):
            return metres, level
    return None


@dataclass(frozen=True)
class Label:
    """A column or a header line, with whatever is stated of it."""

    name: str
    unit: str = ""
    about: str = ""  # its description
    given_role: str | None = None  # by the survey's YAML. "" keeps it from having any

    @classmethod
    def parse(cls, text: str) -> "Label":
        """From such as `Depth(m)`, `from_ft_bgs` or `Top in feet`."""
        if parts := _BRACKETED.fullmatch(text):
            return cls(parts[1], re.sub(r"^in ", "", parts[2].strip()))
        for gap in _WORD_BREAK.finditer(text[:100], 1):
            unit = text[gap.end() :]
            if re.fullmatch(DATUM, unit, re.IGNORECASE):
                return cls(text[: gap.start()], about=unit)
            if plain(unit) != "f" and (length_of(unit) or look_up(CURVE_UNITS, plain(unit))):
                return cls(text[: gap.start()], unit)
        return cls(text)

    @property
    def role(self) -> str | None:
        return _ranked(self.name)[0] if self.given_role is None else self.given_role or None

    @property
    def rank(self) -> int:
        """The lowest of a role's columns has it."""
        return -1 if self.given_role else _ranked(self.name)[1]

    @property
    def words(self) -> str:
        """Its name and description, in lower case with blanks between the words."""
        return " ".join(_WORD_BREAK.split(f"{self.name} {self.about}")).casefold()


@cache
def _ranked(name: str) -> tuple[str | None, int]:
    fitting = (
        (role, rank)
        for role, patterns in ROLES.items()
        for rank, pattern in enumerate(patterns)
        if re.fullmatch(pattern, plain(name))
    )
    return next(fitting, (None, 0))
