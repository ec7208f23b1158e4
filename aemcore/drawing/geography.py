"""A panel's geography. The readers are slow to load, so only surveys that use them do."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.tracks import Extent


def draw_geography(
    under: Axes, over: Axes, label: SurveyLabel, extent: Extent, *, is_inset: bool = False
) -> list[Artist]:
    """Draw the backdrop on ``under`` and the layers on ``over``, and return the layers' legend."""
    geography = label.geography
    if geography.basemap or geography.hillshade:
        from aemcore.drawing.map_layers import draw_backdrop

        draw_backdrop(under, geography, label.crs, extent)
        under.grid(False)
    if not geography.layers:
        return []
    from aemcore.drawing.map_layers import draw_layers

    return draw_layers(over, geography.layers, label.crs, extent, is_inset=is_inset)
