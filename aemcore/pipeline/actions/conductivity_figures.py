"""Draws the conductivity of every line and of every layer."""

from pathlib import Path

import numpy as np

from aemcore.deliverables.contractor_names import CONDUCTIVITY, layer_stems
from aemcore.deliverables.rasters import write_colour_tiff
from aemcore.figures.conductivity import conductivity_key, draw_conductivity_sections
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.slice_maps import BLANK_REASONS
from aemcore.formats.gis.value_tiff import read_value_tiff
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job
from aemcore.pipeline.store import RESULTS
from aemcore.report.document import Chapter, Figure, Paragraph
from aemcore.report.fragments import write_fragment
from aemcore.tables import ModelSet

EXAMPLE_MAPS = 3
INTRODUCTION = (
    "The smooth models are delivered as conductivity in mS/m: a table as XYZ and ASEG-GDF2, a "
    "section of each line, and a minimum-curvature grid and a map of each layer. A layer is masked "
    f"where its top lies below the standard DOI. All are in {CONDUCTIVITY}/; examples follow."
)


def draw_conductivity(
    job: Job,
    *,
    label: SurveyLabel,
    models: Path,
    soundings: Path | None,
    grids: Path,
    colour_range: tuple[float, float] | None,
) -> None:
    model_set = read_model_set(models)
    key = conductivity_key(colour_range, model_set)
    stacked = read_soundings(soundings) if soundings else None
    lines = draw_conductivity_sections(
        label, model_set, stacked, key, lambda line: job.result(_section_file(line))
    )
    maps = _draw_layers(job, label, model_set, grids, key)
    figures = maps[:: len(maps) // EXAMPLE_MAPS + 1]
    line = lines[len(lines) // 2]
    figures.append(Figure(_section_file(line), f"Conductivity of line {line}.", wide=True))
    write_fragment(job.output, [Chapter("Conductivity", [Paragraph(INTRODUCTION), *figures])])


def _section_file(line: int) -> str:
    return f"{CONDUCTIVITY}/sections/line_{line}.png"


def _draw_layers(
    job: Job, label: SurveyLabel, model_set: ModelSet, grids: Path, key: ColourKey
) -> list[Figure]:
    """Save every layer's map and image, and return the maps that are not blank."""
    stems, tops, figures = layer_stems(model_set), model_set.tops, []
    files = [grids / RESULTS / CONDUCTIVITY / "grids" / f"{stem}.tif" for stem in stems]
    legend = {"COLOUR_SCALE": f"logarithmic from {key.norm.vmin:g} to {key.norm.vmax:g} mS/m"}
    with MapSheet(label, Extent(*read_value_tiff(files[0])[0].extent)) as sheet:
        for layer, (stem, source) in enumerate(zip(stems, files, strict=True)):
            grid, values = read_value_tiff(source)
            rgba = key.cmap(key.norm(np.ma.masked_invalid(values)), bytes=True)
            image = job.result(f"{CONDUCTIVITY}/images/{stem}.tif")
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
            sheet.save_map(job.result(file), title, detail)
    return figures
