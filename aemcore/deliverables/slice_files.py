"""Grids one model's mean resistivities, and writes them as grids and points."""

from collections.abc import Callable, Iterator
from pathlib import Path

from aemcore.config.maps import Maps
from aemcore.deliverables.names import slice_folder, slice_stem
from aemcore.deliverables.point_maps import write_mean_points
from aemcore.deliverables.rasters import write_ascii_grid, write_value_tiff
from aemcore.deliverables.slice_store import extend_slices, write_slices, write_surface
from aemcore.gridding.interpolation import Coverage, cover, krige_slices, krige_surface
from aemcore.gridding.mean_resistivity import interval_means
from aemcore.gridding.slices import Interval, Slice, intervals_between
from aemcore.gridding.surfaces import curve_slices
from aemcore.tables import ModelSet

PathOf = Callable[[str], Path]


def write_by_depth(store: Path, result: PathOf, model_set: ModelSet, maps: Maps, crs: str) -> None:
    """The depth slices in the folder ``store``, and their grids. None of it needs an elevation."""
    coverage, intervals = _coverage(model_set, maps), intervals_between(maps.depths)
    write_slices(store, coverage.grid, _gridded(coverage, intervals, model_set, maps, crs, result))


def write_with_elevations(
    store: Path, result: PathOf, model_set: ModelSet, by_depth: Path, maps: Maps, crs: str
) -> None:
    """All slices in the folder ``store``, the further grids, and every .shp."""
    table, further = model_set.models, intervals_between((), maps.elevations)
    given = (further, model_set, maps, crs, result)
    extend_slices(by_depth, store, _gridded(_coverage(model_set, maps), *given) if further else ())
    intervals = intervals_between(maps.depths, maps.elevations)
    means = interval_means(model_set, intervals, maps.mean)
    for interval, mean in zip(intervals, means.T, strict=True):
        path = result(f"{slice_folder(interval, model_set.kind)}/{slice_stem(interval)}.shp")
        write_mean_points(path, table, mean, crs)
        if interval.datum == "depth":  # its .asc, from another stage, has brought the same one
            path.with_suffix(".prj").unlink()


def write_ground(store: Path, model_set: ModelSet, maps: Maps) -> None:
    """The surface that the slices hang from."""
    write_surface(store, krige_surface(_coverage(model_set, maps), model_set.models.elevation))


def _coverage(model_set: ModelSet, maps: Maps) -> Coverage:
    table = model_set.models
    return cover(table.easting, table.northing, maps.cell_size, maps.search_radius)


def _gridded(
    coverage: Coverage,
    intervals: list[Interval],
    model_set: ModelSet,
    maps: Maps,
    crs: str,
    result: PathOf,
) -> Iterator[Slice]:
    """Each slice's .asc and any kriging variance are written as it passes."""
    # A model that could not be fitted says nothing of how deep its neighbours see.
    fitted, is_kriged = ~model_set.models.flagged, maps.gridding == "kriging"
    given = (
        coverage.only(fitted),
        intervals,
        interval_means(model_set, intervals, maps.mean)[fitted],
    )
    for one in (krige_slices if is_kriged else curve_slices)(*given):
        folder, stem = slice_folder(one.interval, model_set.kind), slice_stem(one.interval)
        write_ascii_grid(result(f"{folder}/{stem}.asc"), one.grid, one.resistivity, crs)
        if is_kriged:
            variance = result(f"{folder}/kriging_variance/{stem}.tif")
            write_value_tiff(variance, one.grid, one.variance, crs)
        yield one
