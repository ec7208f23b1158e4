"""Writes a tree of layers as a QGIS 3 project (.qgs), which is XML."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
from matplotlib.colors import BoundaryNorm, Colormap, Normalize, to_hex
from matplotlib.typing import ColorType
from pyproj import CRS

from aemcore.core.tables import Floats

RASTER_STOPS = 33  # QGIS blends linearly, so a logarithmic scale is given in short steps
POINT_CLASSES = 16
OPEN_END = 1e30
DOT, STROKE = 1.4, 0.15  # mm
QGIS_VERSION = "3.22.0"  # whose layout this is
NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")


def element(tag: str, *content: Element | str, **attributes: object) -> Element:
    """``content`` is its children, or its text."""
    made = Element(tag, {name: str(value) for name, value in attributes.items()})
    made.extend(each for each in content if isinstance(each, Element))
    made.text = "".join(each for each in content if isinstance(each, str)) or None
    return made


def raster_style(cmap: Colormap, norm: Normalize, unit: str = "") -> Element:
    """Colours a grid as ``cmap(norm(values))`` does. ``unit`` ends each label of its legend."""
    if is_classed := isinstance(norm, BoundaryNorm):
        stops = _classes(cmap, norm)
    else:
        values = _steps(norm, RASTER_STOPS)
        stops = [(v, v, cmap(norm(v)), f"{_short(v)}") for v in values]
    items = (
        element("item", value=f"{high:.9g}", color=to_hex(colour), alpha=255, label=text + unit)
        for _, high, colour, text in stops
    )
    shader = element(
        "colorrampshader",
        *items,
        element("rampLegendSettings", useContinuousLegend=0),  # which would be linear
        colorRampType="DISCRETE" if is_classed else "INTERPOLATED",
        clip=0,
    )
    # With the limits given, QGIS computes no statistics, which it would save beside the grid.
    limits = {"classificationMin": f"{norm.vmin:.9g}", "classificationMax": f"{norm.vmax:.9g}"}
    kind = {"type": "singlebandpseudocolor", "band": 1, "opacity": 1}
    renderer = element("rasterrenderer", element("rastershader", shader), **kind, **limits)
    return element("pipe", renderer)


def graded_dots(field: str, cmap: Colormap, norm: Normalize) -> Element:
    """Dots in classes of a numeric field."""
    classes = _classes(cmap, norm)
    ranges = (
        element("range", lower=f"{low:.9g}", upper=f"{high:.9g}", label=text, symbol=number)
        for number, (low, high, _, text) in enumerate(classes)
    )
    symbols = _dots([colour for _, _, colour, _ in classes])
    return element(
        "renderer-v2", element("ranges", *ranges), symbols, type="graduatedSymbol", attr=field
    )


def named_dots(field: str, colours: Mapping[str, ColorType]) -> Element:
    """Dots coloured by the text of a field."""
    names = (element("category", value=n, label=n, symbol=k) for k, n in enumerate(colours))
    content = element("categories", *names), _dots(list(colours.values()))
    return element("renderer-v2", *content, type="categorizedSymbol", attr=field)


def thin_lines(colour: ColorType) -> Element:
    symbol = _symbol(0, "line", "SimpleLine", line_color=to_hex(colour), line_width=STROKE)
    return element("renderer-v2", element("symbols", symbol), type="singleSymbol")


def _steps(norm: Normalize, count: int) -> Floats:
    return np.asarray(norm.inverse(np.linspace(0, 1, count)), dtype=float)


def _classes(cmap: Colormap, norm: Normalize) -> list[tuple[float, float, ColorType, str]]:
    """The limits, colour and label of each class, with an open one at each end."""
    edges = norm.boundaries if isinstance(norm, BoundaryNorm) else _steps(norm, POINT_CLASSES + 1)
    first, last = edges[0], edges[-1]
    below, above = first - (edges[1] - first) / 1000, last + (last - edges[-2]) / 1000
    return [
        (-OPEN_END, first, cmap(norm(below)), f"up to {_short(first)}"),
        *(
            (a, b, cmap(norm((a + b) / 2)), f"{_short(a)} to {_short(b)}")
            for a, b in pairwise(edges)
        ),
        (last, OPEN_END, cmap(norm(above)), f"over {_short(last)}"),
    ]


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def _dots(colours: Sequence[ColorType]) -> Element:
    symbols = (
        _symbol(number, "marker", "SimpleMarker", color=to_hex(c), outline_style="no", size=DOT)
        for number, c in enumerate(colours)
    )
    return element("symbols", *symbols)


def _symbol(number: int, kind: str, painter: str, **properties: object) -> Element:
    options = (element("Option", name=n, value=v, type="QString") for n, v in properties.items())
    layer = element("layer", element("Option", *options, type="Map"), **{"class": painter})
    return element("symbol", layer, name=number, type=kind)


@dataclass(frozen=True)
class ProjectLayer:
    name: str
    source: str  # relative to the project, with any `|layername=`
    style: Element
    shown: bool = False

    @property
    def provider(self) -> str:
        return "gdal" if self.style.tag == "pipe" else "ogr"

    @property
    def id(self) -> str:
        """A file may be one layer only."""
        return re.sub(r"\W", "_", f"aemcore_{self.source}", flags=re.ASCII)


@dataclass(frozen=True)
class LayerGroup:
    """Earlier members are drawn on top. Ticking a layer of a ``one_at_a_time`` unticks the rest."""

    name: str
    members: Sequence["LayerGroup | ProjectLayer"]
    shown: bool = False
    one_at_a_time: bool = False

    def layers(self) -> Iterator[ProjectLayer]:
        for member in self.members:
            yield from member.layers() if isinstance(member, LayerGroup) else [member]


def write_project(
    path: Path, root: LayerGroup, about: str, crs: str, extent: tuple[float, float, float, float]
) -> None:
    """``extent`` is west, east, south and north of the first view. The root's name is the title."""
    title, system = NOT_XML.sub(" ", root.name), _system(crs)
    edges = zip(("xmin", "xmax", "ymin", "ymax"), extent, strict=True)
    view = [element(name, f"{edge:.2f}") for name, edge in edges]
    canvas = element("units", "meters"), element("extent", *view), element("destinationsrs", system)
    properties = (
        element("Paths", element("Absolute", "false", type="bool")),
        element("SpatialRefSys", element("ProjectionsEnabled", "1", type="int")),
    )
    project = element(
        "qgis",
        element("title", title),
        element("projectCrs", system),
        element("layer-tree-group", *map(_node, root.members)),
        element("mapcanvas", *canvas, name="theMapCanvas"),
        element("projectlayers", *(_definition(layer, system) for layer in root.layers())),
        element("properties", *properties),
        element("projectMetadata", element("title", title), element("abstract", about)),
        projectname=title,
        version=QGIS_VERSION,
    )
    indent(project, " ")
    path.write_bytes(tostring(project, "utf-8", xml_declaration=True) + b"\n")


def _system(crs: str) -> Element:
    system = CRS(crs).to_2d()
    code = ":".join(system.to_authority(min_confidence=100) or ())
    return element("spatialrefsys", element("wkt", system.to_wkt()), element("authid", code))


def _node(member: LayerGroup | ProjectLayer) -> Element:
    state = {"name": member.name, "checked": "Qt::Checked" if member.shown else "Qt::Unchecked"}
    if isinstance(member, ProjectLayer):
        source = {"source": f"./{member.source}", "providerKey": member.provider}
        return element("layer-tree-layer", id=member.id, expanded=0, **source, **state)
    if member.one_at_a_time:
        state |= {"mutually-exclusive": "1", "mutually-exclusive-child": "0"}
    nodes = map(_node, member.members)
    return element("layer-tree-group", *nodes, expanded=int(member.shown), **state)


def _definition(layer: ProjectLayer, system: Element) -> Element:
    return element(
        "maplayer",
        element("id", layer.id),
        element("datasource", f"./{layer.source}"),
        element("layername", layer.name),
        element("srs", system),
        element("provider", layer.provider),
        layer.style,
        type="raster" if layer.provider == "gdal" else "vector",
        readOnly=1,  # an edited file is set aside by the next run
    )
