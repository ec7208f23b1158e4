"""Why a value is not in use. The numbers are stored in files, so they never change."""

from enum import IntEnum


class Reason(IntEnum):
    """The code that every value carries: 0 while it is in use, else the first cause found."""

    KEPT = 0
    MISSING = 1
    MANUAL = 2
    NO_ALTITUDE = 3
    TURN = 10
    TILT = 11
    HEIGHT = 12
    GIS = 20
    POWER_LINE = 21
    CAPACITIVE = 22
    GALVANIC = 23
    RAW_SIGN = 24
    RAW_SLOPE = 25
    FROM_HM = 26
    SPIKE = 30
    SIGN = 31
    SLOPE = 32
    STD = 33
    NOISE = 34
    IP = 40
    NO_SIGNAL = 41
    IP_NEGATIVE = 42
    IP_STEEP = 43
    QC_NOISE = 50
    QC_OUTLIER = 51
    QC_COUPLING = 52

    @property
    def label(self) -> str:
        """The reason in words, for tables and legends."""
        return _LABELS[self]


_LABELS = {
    Reason.KEPT: "Kept",
    Reason.MISSING: "Not in the delivery",
    Reason.MANUAL: "Manual edit",
    Reason.NO_ALTITUDE: "No usable altitude",
    Reason.TURN: "Turn",
    Reason.TILT: "Excessive tilt",
    Reason.HEIGHT: "Excessive height",
    Reason.GIS: "Near mapped infrastructure",
    Reason.POWER_LINE: "Power-line monitor",
    Reason.CAPACITIVE: "Capacitive coupling",
    Reason.GALVANIC: "Galvanic coupling",
    Reason.RAW_SIGN: "Coupling (sign filter)",
    Reason.RAW_SLOPE: "Coupling (slope filter)",
    Reason.FROM_HM: "Coupling seen in HM",
    Reason.SPIKE: "Spike",
    Reason.SIGN: "Negative average",
    Reason.SLOPE: "Kink in the average",
    Reason.STD: "Uncertain average",
    Reason.NOISE: "Late-time noise",
    Reason.IP: "Induced polarisation",
    Reason.NO_SIGNAL: "No signal",
    Reason.IP_NEGATIVE: "Inverted with IP: negative decay",
    Reason.IP_STEEP: "Inverted with IP: steepened decay",
    Reason.QC_NOISE: "QC: noise floor",
    Reason.QC_OUTLIER: "QC: outlying gate",
    Reason.QC_COUPLING: "QC: coupling",
}

COUPLINGS = (
    Reason.GIS,
    Reason.POWER_LINE,
    Reason.CAPACITIVE,
    Reason.GALVANIC,
    Reason.RAW_SIGN,
    Reason.RAW_SLOPE,
    Reason.FROM_HM,
    Reason.QC_COUPLING,
)
"""The reasons that put a man-made conductor nearby."""

WITH_IP = (Reason.IP_NEGATIVE, Reason.IP_STEEP)
"""The values that the plain inversions leave to the one that models polarisation."""
