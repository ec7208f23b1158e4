"""Maps of a horizon, which tell where it is absent from where it is below the DOI."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from aemcore.config.horizons import Horizon
from aemcore.figures.keys import spread_key
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.sheet import INK
from aemcore.geology.horizons import Status
from aemcore.gridding.slices import Raster
from aemcore.tables import Located

# The colour bar's label and the palette. None of them reaches a grey or the pink below.
KEYS = {
    "depth": ("Depth (m)", "YlGnBu"),
    "elevation": ("Elevation (m)", "viridis"),
    "thickness": ("Thickness (m)", "YlGn"),
    "conductance": ("Conductance (S)", "viridis_r"),
}
BLANKS = {"Absent": "#f0c4d8", "Reaches below the DOI": "#9a9ea5"}


def title_of(horizon: Horizon, quantity: str) -> str:
    if quantity == "conductance" and horizon.depths:
        return f"{horizon.name}: conductance from {horizon.depths[0]:g} to {horizon.depths[1]:g} m"
    side = f" of its {horizon.surface}" if quantity in ("depth", "elevation") else ""
    return f"{horizon.name}: {quantity}{side}"


def draw_horizon_map(
    sheet: MapSheet,
    horizon: Horizon,
    quantity: str,
    rasters: tuple[Raster, Raster],
    extent: Extent,
    survey: Located,
    path: Path,
) -> None:
    """``rasters`` are the quantity and the status."""
    values, status = rasters
    sheet.clear()
    is_blank = np.isnan(values) & np.isfinite(status)
    # The conductance between two depths is there whether the horizon is or not.
    is_absent = (status == Status.ABSENT) & (quantity != "conductance" or not horizon.depths)
    reasons = np.where(is_blank, ~is_absent, np.nan)
    if np.isfinite(values).any():
        sheet.show_raster(values, extent, spread_key(values.astype(float), *KEYS[quantity]))
    colours = ListedColormap(list(BLANKS.values()))
    sheet.frame.imshow(reasons, colours, vmin=0, vmax=1, extent=extent, aspect="auto", zorder=1)
    for image in sheet.frame.images:  # blending would leave a white seam along the blanks
        if image.get_zorder() == 1:
            image.set_interpolation("nearest")
    sheet.show_tracks(survey, INK, 0.22)
    handles = [Patch(color=colour, label=name) for name, colour in BLANKS.items()]
    corner = (6.9 / sheet.width, 0.52 / sheet.height)
    legend = sheet.figure.legend(
        handles=handles, ncols=2, loc="center right", bbox_to_anchor=corner
    )
    sheet.save_map(path, title_of(horizon, quantity), f"{horizon.model} model  ·  {horizon.rule}")
    legend.remove()
