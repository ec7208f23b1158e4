"""Grids one model's mean resistivities, and writes them as grids and points."""

from collections.abc import Callable, Iterator
from pathlib import Path

from aemcore.config.maps import Maps
from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.deliverables.point_maps import write_mean_points
from aemcore.deliverables.rasters import write_ascii_grid, write_value_tiff
from aemcore.deliverables.slice_store import write_slices
from aemcore.gridding.interpolation import cover, krige_slices, krige_surface
from aemcore.gridding.mean_resistivity import interval_means
from aemcore.gridding.slices import Slice, intervals_between
from aemcore.gridding.surfaces import curve_slices
from aemcore.tables import ModelSet


def write_gridded(
    store: Path, result: Callable[[str], Path], model_set: ModelSet, maps: Maps, crs: str
) -> None:
    """The slices in the folder ``store``, and each one's .asc, .shp and any kriging variance."""
    table, intervals = model_set.models, intervals_between(maps.depths, maps.elevations)
    means = interval_means(model_set, intervals, maps.mean)
    coverage = cover(table.easting, table.northing, maps.cell_size, maps.search_radius)
    is_kriged = maps.gridding == "kriging"
    # A model that could not be fitted says nothing of how deep its neighbours see.
    fitted = ~table.flagged
    slices = (krige_slices if is_kriged else curve_slices)(
        coverage.only(fitted), intervals, means[fitted]
    )

    def published() -> Iterator[Slice]:
        for one, mean in zip(slices, means.T, strict=True):
            folder, stem = slice_folder(one.interval, model_set.kind), slice_stem(one.interval)
            write_ascii_grid(result(f"{folder}/{stem}.asc"), one.grid, one.resistivity, crs)
            write_mean_points(result(f"{folder}/{stem}.shp"), table, mean, crs)
            if is_kriged:
                variance = result(f"{folder}/kriging_variance/{stem}.tif")
                write_value_tiff(variance, one.grid, one.variance, crs)
            yield one

    write_slices(store, coverage.grid, krige_surface(coverage, table.elevation), published())
