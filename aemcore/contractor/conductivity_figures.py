"""Sections of every line's conductivity, and maps and images of every layer's."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from aemcore.deliverables.contractor_names import CONDUCTIVITY, layer_stems
from aemcore.deliverables.rasters import write_colour_tiff
from aemcore.figures.conductivity import draw_conductivity_sections
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.slice_maps import BLANK_REASONS
from aemcore.formats.gis.value_tiff import read_value_tiff
from aemcore.report.document import Chapter, Figure, Paragraph
from aemcore.tables import ModelSet, Soundings

EXAMPLE_MAPS = 3
INTRODUCTION = (
    "The smooth models are delivered as conductivity in mS/m: a table as XYZ and ASEG-GDF2, a "
    "section of each line, and a minimum-curvature grid and a map of each layer. A layer is masked "
    f"where its top lies below the standard DOI. All are in {CONDUCTIVITY}/; examples follow."
)


def conductivity_chapter(
    label: SurveyLabel,
    model_set: ModelSet,
    soundings: Soundings | None,
    results: Path,
    key: ColourKey,
    path_of: Callable[[str], Path],
) -> Chapter:
    """Save all the figures, and show a few. The layers' grids lie in the folder ``results``."""
    lines = draw_conductivity_sections(
        label, model_set, soundings, key, lambda line: path_of(_section_file(line))
    )
    maps = _draw_layers(label, model_set, results, key, path_of)
    figures = maps[:: len(maps) // EXAMPLE_MAPS + 1]
    line = lines[len(lines) // 2]
    figures.append(Figure(_section_file(line), f"Conductivity of line {line}.", wide=True))
    return Chapter("Conductivity", [Paragraph(INTRODUCTION), *figures])


def _section_file(line: int) -> str:
    return f"{CONDUCTIVITY}/sections/line_{line}.png"


def _draw_layers(
    label: SurveyLabel,
    model_set: ModelSet,
    results: Path,
    key: ColourKey,
    path_of: Callable[[str], Path],
) -> list[Figure]:
    """Save every layer's map and image, and return the maps that are not blank."""
    stems, tops, figures = layer_stems(model_set), model_set.tops, []
    files = [results / CONDUCTIVITY / "grids" / f"{stem}.tif" for stem in stems]
    legend = {"COLOUR_SCALE": f"logarithmic from {key.norm.vmin:g} to {key.norm.vmax:g} mS/m"}
    with MapSheet(label, Extent(*read_value_tiff(files[0])[0].extent)) as sheet:
        for layer, (stem, source) in enumerate(zip(stems, files, strict=True)):
            grid, values = read_value_tiff(source)
            rgba = key.cmap(key.norm(np.ma.masked_invalid(values)), bytes=True)
            image = path_of(f"{CONDUCTIVITY}/images/{stem}.tif")
            write_colour_tiff(image, grid, rgba, label.crs, legend)
            base = f"to {tops[layer + 1]:.1f} m" if layer + 1 < len(tops) else "m and deeper"
            title = f"Conductivity of layer {layer + 1}, depth {tops[layer]:.1f} {base}"
            file = f"{CONDUCTIVITY}/maps/{stem}.png"
            sheet.clear()
            if np.isnan(values).all():
                sheet.show_message(BLANK_REASONS["depth"])
            else:
                sheet.show_raster(values, Extent(*grid.extent), key)
                figures.append(Figure(file, f"{title}."))
            detail = f"masked at the DOI  ·  minimum curvature, {grid.cell_size:g} m grid"
            sheet.save_map(path_of(file), title, detail)
    return figures
