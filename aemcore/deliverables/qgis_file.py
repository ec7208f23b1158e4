"""Writes a tree of layers as a QGIS 3 project (.qgs), which is XML."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

from pyproj import CRS

from aemcore.deliverables.qgis_styles import element

QGIS_VERSION = "3.22.0"  # whose layout this is
NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Layer:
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
class Group:
    """Earlier members are drawn on top. Ticking a layer of a ``one_at_a_time`` unticks the rest."""

    name: str
    members: Sequence["Group | Layer"]
    shown: bool = False
    one_at_a_time: bool = False

    def layers(self) -> Iterator[Layer]:
        for member in self.members:
            yield from member.layers() if isinstance(member, Group) else [member]


def write_project(
    path: Path, root: Group, about: str, crs: str, extent: tuple[float, float, float, float]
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


def _node(member: Group | Layer) -> Element:
    state = {"name": member.name, "checked": "Qt::Checked" if member.shown else "Qt::Unchecked"}
    if isinstance(member, Layer):
        source = {"source": f"./{member.source}", "providerKey": member.provider}
        return element("layer-tree-layer", id=member.id, expanded=0, **source, **state)
    if member.one_at_a_time:
        state |= {"mutually-exclusive": "1", "mutually-exclusive-child": "0"}
    nodes = map(_node, member.members)
    return element("layer-tree-group", *nodes, expanded=int(member.shown), **state)


def _definition(layer: Layer, system: Element) -> Element:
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
