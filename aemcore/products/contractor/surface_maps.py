"""Maps and shaded images of the grids of the terrain model and the magnetics."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from matplotlib.colors import Normalize

from aemcore.drawing.document import Figure
from aemcore.drawing.keys import spread_key
from aemcore.drawing.label import SurveyLabel, has_datum
from aemcore.drawing.map_layers import shaded
from aemcore.drawing.map_sheet import Extent, MapSheet
from aemcore.products.contractor.shared import DTM, DTM_DIFFERENCE, LEVELLED, UNLEVELLED
from aemcore.products.writers.gis import read_value_tiff, write_colour_tiff

# The title, the colour bar's label and the palette of each grid.
MAPS = {
    DTM: ("Terrain model", "Elevation (m)", "cividis"),
    DTM_DIFFERENCE: ("Terrain model less its reference", "Difference (m)", "RdBu_r"),
    UNLEVELLED: ("Magnetic field before micro-levelling", "TMI_IGRF (nT)", "RdYlBu_r"),
    LEVELLED: ("Magnetic field, micro-levelled", "TMI_IGRF_MLEV (nT)", "RdYlBu_r"),
}


def draw_surface_maps(
    label: SurveyLabel, results: Path, path_of: Callable[[str], Path]
) -> list[Figure]:
    """Save a map of each grid of MAPS that lies in the folder ``results``."""
    if not has_datum(results / DTM, label.vertical_datum):  # the GPS heights may be in another
        label = replace(label, vertical_datum=None)
    figures = []
    for name, (title, quantity, palette) in MAPS.items():
        if not (source := results / f"{name}.tif").is_file():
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
                image = path_of(f"{name}_shaded.tif")
                write_colour_tiff(image, grid, picture, label.crs, legend)
                sheet.show_raster(values, extent, key)
                sheet.frame.images[0].set_data(picture)
            sheet.save_map(path_of(f"{name}.png"), title, detail)
        figures.append(Figure(f"{name}.png", f"{title}."))
    return figures
