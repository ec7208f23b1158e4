"""The `polarisation` section."""

from aemcore.config.base import Positive, Section


class Polarisation(Section):
    """Induced polarisation (IP). Unless `invert` is true, stretches that show it are discarded."""

    invert: bool = False
    """Whether they keep their negative gates, and are inverted for resistivity and polarisation."""
    steepened: bool = True
    """Whether stretches with no negative gates join them, if only polarisable ground fits them."""
    min_length: Positive = 400.0
    """The shortest stretch of line, in m, that is added to those that processing classed as IP."""
