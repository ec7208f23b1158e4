"""The `figures.geography` section: what maps show under and over the results."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from aemcore.config.base import File, Section


def _known_colour(colour: str) -> str:
    from matplotlib.colors import is_color_like  # slow, and few surveys need it

    if not is_color_like(colour):
        raise ValueError(f"'{colour[:40]}' is no colour. Give a name, or '#rrggbb' in quotes")
    return colour


Colour = Annotated[str, AfterValidator(_known_colour)]


class MapLayer(Section):
    """Points, lines or polygons, drawn over every map."""

    file: File
    """A GeoPackage, GeoJSON or shapefile, in any CRS."""
    layer: str | None = None
    """Which layer, if the file has several."""
    name: Annotated[str, Field(min_length=1, max_length=30)] | None = None
    """Its entry in the legend. By default the layer's or the file's name."""
    kind: Literal["river", "road", "fault", "town", "outline", "other"] = "other"
    """Gives the style that maps usually have for it."""
    label: str | None = None
    """The column whose text labels each feature."""
    colour: Colour | None = None
    """In place of the kind's: a name such as `navy`, or `'#1f78b4'`."""
    fill: Colour | None = None
    """Of polygons. `'#1f78b440'` lets the map show through."""
    width: Annotated[float, Field(gt=0, le=10)] | None = None
    """Of lines, in points. Markers grow with it."""
    line: Literal["solid", "dashed", "dotted", "dashdot"] | None = None
    """In place of the kind's."""
    on_sections: bool = False
    """Mark where sections cross its lines and edges."""


class Geography(Section):
    """The surroundings, on every map and on the inset of every section."""

    basemap: File | None = None
    """A map or aerial photo that says where it lies, such as a GeoTIFF or .vrt, in any CRS."""
    hillshade: bool | File = False
    """`true` shades the relief of the survey's DEM. Or name another DEM, such as a wider one."""
    layers: tuple[MapLayer, ...] = ()
    """Later ones lie on top."""
    opacity: Annotated[float, Field(ge=0.1, le=1)] = 1.0
    """Of gridded results. Below 1, the basemap and hillshade show through."""
    credit: Annotated[str, Field(max_length=120)] = ""
    """Whose the basemap and layers are. It is printed on every map."""
    locality: bool = True
    """An inset of where on Earth the map lies."""
