"""The map of the soundings that were inverted, and of those discarded for each cause."""

from pathlib import Path

from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet, PointClass
from aemcore.tables import Integers, Located

TITLE = "Soundings inverted and discarded"


def draw_fate_map(
    label: SurveyLabel, soundings: Located, fates: Integers, colours: dict[str, str], path: Path
) -> None:
    """``fates`` are indices in ``colours``, which are by name."""
    classes = [
        PointClass(name, colour, fates == fate)
        for fate, (name, colour) in enumerate(colours.items())
    ]
    with MapSheet(label, Extent.around(soundings.easting, soundings.northing)) as sheet:
        sheet.show_classes(soundings.easting, soundings.northing, classes)
        sheet.save_map(path, TITLE)
