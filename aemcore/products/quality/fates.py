"""What became of each sounding, inverted or discarded and why: as points, a map and a count."""

from dataclasses import replace

import numpy as np
import shapely

from aemcore.core.products import Deliver, MapStyle, Product, ProductFile
from aemcore.core.tables import Integers, Models, Soundings
from aemcore.drawing.document import Chapter, Figure, Tabular
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import Extent, MapSheet, PointClass
from aemcore.processing.reasons import COUPLINGS, WITH_IP, Reason
from aemcore.products.models.columns import MODEL_MEANINGS
from aemcore.products.names import safe_name
from aemcore.products.quality.maps import MAP
from aemcore.products.quality.quantities import GROUP
from aemcore.products.writers.gis import write_features

INVERTED, POLARISED, COUPLED, NO_SIGNAL, OTHER, INVERTED_WITH_IP = range(6)
FATES = ("Inverted", "IP", "Coupling", "No signal", "Other", "Inverted with IP")
FATE_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#e6c200", "#9a9a9a", "#cc79a7")
CAUSES = ((Reason.IP,), COUPLINGS, (Reason.NO_SIGNAL,))  # of POLARISED, COUPLED and NO_SIGNAL

TITLE = "Soundings inverted and discarded"

MEANINGS = MODEL_MEANINGS | {
    "FATE": ("", "Inverted, Inverted with IP, or discarded for IP, Coupling, No signal or Other"),
    "REASON": ("", "Why most of its gates were culled, or what showed the IP of an inverted one"),
}
POINTS = Product(
    "QC_maps/{survey}_Fate.shp",
    "Every sounding, as inverted or as discarded for IP, coupling, no signal or another cause.",
    MEANINGS,
)
CAPTION = (
    "What became of each sounding. Those without a model were discarded for induced polarisation "
    "(IP), for coupling to man-made conductors, for too little signal, or for another cause, such "
    "as a turn or a manual edit."
)


def fates_of(soundings: Soundings, models: Models) -> Integers:
    """Each sounding's index in FATES. Of several CAUSES, the one that took most gates counts."""
    gates = np.array([np.isin(soundings.cull, cause).sum(axis=1) for cause in CAUSES])
    fates = np.where(gates.any(axis=0), POLARISED + gates.argmax(axis=0), OTHER)
    fates[models.record - 1] = INVERTED
    if models.polarised is not None:
        fates[models.record[models.polarised] - 1] = INVERTED_WITH_IP
    return fates


def fate_colours(models: Models) -> dict[str, str]:
    """By name, in the order of FATES. The last is left out where no sounding has it."""
    count = len(FATES) - (models.polarised is None)
    return dict(zip(FATES[:count], FATE_COLOURS, strict=False))


def commonest_reason(soundings: Soundings) -> Integers:
    """The reason that culled most of a sounding's delivered gates; MISSING if none did."""
    culls = [reason for reason in Reason if reason not in (Reason.KEPT, Reason.MISSING)]
    counts = np.array([(soundings.cull == reason).sum(axis=1) for reason in culls])
    counts[np.isin(culls, WITH_IP)] *= soundings.cull.shape[1]  # they decide, however few
    return np.where(counts.any(axis=0), np.array(culls)[counts.argmax(axis=0)], Reason.MISSING)


def write_fates(file: ProductFile, soundings: Soundings, fates: Integers, crs: str) -> None:
    """A point for every sounding, with or without a model."""
    reasons = [
        "" if fate == INVERTED else Reason(code).label
        for fate, code in zip(fates, commonest_reason(soundings), strict=True)
    ]
    fields = {
        "XUTM": soundings.easting.round(3),
        "YUTM": soundings.northing.round(3),
        "LINE_NO": soundings.line,
        "RECORD": np.arange(len(soundings)) + 1,
        "FIDUCIAL": soundings.fid,
        "FATE": np.array(FATES, dtype=object)[fates],
        "REASON": np.array(reasons, dtype=object),
    }
    write_features(file, shapely.points(soundings.easting, soundings.northing), fields, crs)


def fate_chapter(
    label: SurveyLabel, soundings: Soundings, models: Models, deliver: Deliver
) -> Chapter:
    fates, colours = fates_of(soundings, models), fate_colours(models)
    style = MapStyle("Inverted and discarded", (GROUP,), column="FATE", colours=colours)
    points = deliver(replace(POINTS, style=style), survey=safe_name(label.name))
    write_fates(points, soundings, fates, label.crs)
    classes = [PointClass(*named, fates == fate) for fate, named in enumerate(colours.items())]
    with MapSheet(label, Extent.of(soundings)) as sheet:
        sheet.show_classes(soundings.easting, soundings.northing, classes)
        sheet.save_map((picture := deliver(MAP, name="fate")).path, TITLE)
    counts = np.bincount(fates, minlength=len(colours))
    rows = zip(colours, counts, 100 * counts / len(fates), strict=True)
    formats = {"Fate": "", "Soundings": ",.0f", "Share (%)": ".1f"}
    table = Tabular.of("The soundings, by what became of them.", formats, rows)
    return Chapter(TITLE, [table, Figure(picture.name, CAPTION)], place="quality")
