"""Draws the grids of the terrain model and the magnetics, and adds them to their chapters."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from matplotlib.colors import Normalize

from aemcore.deliverables.contractor_names import DTM, DTM_DIFFERENCE, LEVELLED, UNLEVELLED
from aemcore.deliverables.rasters import write_colour_tiff
from aemcore.figures.keys import spread_key
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.shading import shaded
from aemcore.formats.gis.value_tiff import read_value_tiff
from aemcore.pipeline.job import Job
from aemcore.pipeline.store import RESULTS
from aemcore.report.document import Figure
from aemcore.report.fragments import read_fragment, write_fragment

# The title, the colour bar's label and the palette of each grid.
MAPS = {
    DTM: ("Terrain model", "Elevation (m)", "cividis"),
    DTM_DIFFERENCE: ("Terrain model less its reference", "Difference (m)", "RdBu_r"),
    UNLEVELLED: ("Magnetic field before micro-levelling", "TMI_IGRF (nT)", "RdYlBu_r"),
    LEVELLED: ("Magnetic field, micro-levelled", "TMI_IGRF_MLEV (nT)", "RdYlBu_r"),
}


def draw_surfaces(job: Job, *, label: SurveyLabel, entries: list[Path]) -> None:
    """Each of ``entries`` holds one chapter, and those grids of MAPS that could be made."""
    chapters = []
    for entry in entries:
        (chapter,) = read_fragment(entry)
        chapters.append(replace(chapter, blocks=[*chapter.blocks, *_draw(job, label, entry)]))
    write_fragment(job.output, chapters)


def _draw(job: Job, label: SurveyLabel, entry: Path) -> Iterator[Figure]:
    for name, (title, quantity, palette) in MAPS.items():
        if not (source := entry / RESULTS / f"{name}.tif").is_file():
            continue
        grid, values = read_value_tiff(source)
        key, extent = spread_key(values.astype(float), quantity, palette), Extent(*grid.extent)
        detail = f"minimum curvature, {grid.cell_size:g} m grid"
        with MapSheet(label, extent) as sheet:
            if name == DTM_DIFFERENCE:
                reach = max(abs(end or 0.0) for end in (key.norm.vmin, key.norm.vmax))
                sheet.show_raster(values, extent, replace(key, norm=Normalize(-reach, reach)))
            else:
                picture, detail = shaded(values, key), f"{detail}  ·  lit from the north-east"
                legend = {"COLOUR_SCALE": f"{palette}, {key.norm.vmin:g} to {key.norm.vmax:g}"}
                image = job.result(f"{name}_shaded.tif")
                write_colour_tiff(image, grid, picture, label.crs, legend)
                sheet.show_raster(values, extent, key)
                sheet.frame.images[0].set_data(picture)
            sheet.save_map(job.result(f"{name}.png"), title, detail)
        yield Figure(f"{name}.png", f"{title}.")
