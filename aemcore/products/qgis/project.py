"""The QGIS project of `results/`: each delivered file that has a style, in that style's groups."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, Normalize
from matplotlib.ticker import MaxNLocator

from aemcore.config.identity import Identity
from aemcore.core.products import RESISTIVITY_SCALE, Deliver, MapStyle, Product, ProductFile
from aemcore.drawing.label import datum_sentence
from aemcore.drawing.sheet import INK
from aemcore.products.names import survey_stem
from aemcore.products.qgis.file import (
    LayerGroup,
    ProjectLayer,
    graded_dots,
    named_dots,
    raster_style,
    thin_lines,
    write_project,
)

Colours = tuple[Colormap, Normalize]
Placed = tuple[tuple[str, ...], ProjectLayer]  # with the groups that it lies in

PROJECT = Product(
    "{survey}.qgs", "A QGIS project of the grids, points and lines. Keep it beside them."
)


def write_qgis_project(
    deliver: Deliver,
    survey: Identity,
    files: Sequence[ProductFile],
    resistivity: Colours,
    extent: tuple[float, float, float, float],
) -> None:
    """Earlier ``files`` are drawn on top. ``extent`` is that of the first view."""
    scales, placed = {RESISTIVITY_SCALE: resistivity}, []
    for file in files:
        if style := file.style:
            colours = scales.setdefault(style.scale or file.name, _classes(style, file.limits))
            placed.append((style.groups, _layer(file, style, colours)))
    about = f"Resistivity in ohm m, written by aemcore. {datum_sentence(survey.vertical_datum)}"
    root = LayerGroup(f"{survey.name} ({survey.release})", list(_members(placed)))
    write_project(
        deliver(PROJECT, survey=survey_stem(survey)).path, root, about, survey.crs, extent
    )


def _layer(file: ProductFile, style: MapStyle, colours: Colours) -> ProjectLayer:
    if not file.columns:
        drawn = raster_style(*colours, " Ω m" * (style.scale == RESISTIVITY_SCALE))
    elif style.colours:
        drawn = named_dots(style.column, style.colours)
    else:
        drawn = graded_dots(style.column, *colours) if style.column else thin_lines(INK)
    source = f"{file.name}|layername={style.table}" if style.table else file.name
    return ProjectLayer(style.title, source, drawn, shown=style.shown)


def _members(placed: Sequence[Placed]) -> Iterator[LayerGroup | ProjectLayer]:
    """The layers that are in no group, and then the groups. Only one of those is ticked."""
    yield from (layer for groups, layer in placed if not groups)
    ticked = next((groups[0] for groups, layer in placed if groups and layer.shown), None)
    for name in dict.fromkeys(groups[0] for groups, _ in placed if groups):
        own = [(groups[1:], one) for groups, one in placed if groups[:1] == (name,)]
        members = list(_members(own))
        if is_choice := not any(groups for groups, _ in own):
            members = [replace(one, shown=one is members[0]) for one in members]
        yield LayerGroup(name, members, shown=name == ticked, one_at_a_time=is_choice)


def _classes(style: MapStyle, limits: tuple[float, float]) -> Colours:
    edges = style.edges or MaxNLocator(8).tick_values(*limits)
    return colormaps[style.palette], BoundaryNorm(edges, 256, extend="both")
