"""What each kind of data file under `results/` holds."""

from dataclasses import dataclass
from fnmatch import fnmatchcase


@dataclass(frozen=True)
class FileKind:
    pattern: str  # a glob relative to results/
    description: str

    def matches(self, relative: str) -> bool:
        """Whether a path with forward slashes fits the pattern, folder by folder."""
        parts, patterns = relative.split("/"), self.pattern.split("/")
        return len(parts) == len(patterns) and all(map(fnmatchcase, parts, patterns))


# A shapefile is listed by its .shp alone.
SIDECAR_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg", ".datum")

CATALOGUE = tuple(
    FileKind(pattern, description)
    for pattern, description in {
        "xyz_ascii/*_inv.xyz": "The resistivity models, one row a sounding, with their "
        "uncertainty, misfit and depths of investigation.",
        "xyz_ascii/*_dat.xyz": "The data as they were inverted, in V/(A m^4), with their relative "
        "standard deviations, one row a moment.",
        "xyz_ascii/*_syn.xyz": "The forward response of the final models, row for row beside the "
        "data.",
        "x_component/*_dat.xyz": "The X coil's data in the same layout, with their own residual.",
        "x_component/*_syn.xyz": "The X response of the final models, row for row beside them.",
        "xyz/*.xyz": "The models as comma-separated points, one row a layer, for 3D programs.",
        "leapfrog/*_points.csv": "The same points, under the suffix that Leapfrog imports.",
        "leapfrog/*_collars.csv": "Each sounding as the collar of a vertical drillhole.",
        "leapfrog/*_intervals.csv": "Each model's layers as the intervals of that drillhole.",
        "MRESD_*/*.asc": "Gridded mean resistivity of a depth interval in ohm m, as an ESRI ASCII "
        "grid.",
        "MRESD_*/*.tif": "A smoothed colour image of that depth grid, as a GeoTIFF.",
        "MRESD_*/*.shp": "Mean resistivity of a depth interval at each sounding that sees it.",
        "MRESE_*/*.asc": "Gridded mean resistivity of an elevation interval in ohm m, as an ESRI "
        "ASCII grid.",
        "MRESE_*/*.tif": "A smoothed colour image of that elevation grid, as a GeoTIFF.",
        "MRESE_*/*.shp": "Mean resistivity of an elevation interval at each sounding that sees it.",
        "MRES[DE]_*/kriging_variance/*.tif": "The kriging variance of a grid's log10 resistivity, "
        "as a GeoTIFF.",
        "layers/*.shp": "One layer at every sounding: its resistivity, uncertainty, depths and "
        "elevations.",
        "QC_maps/*_AltInp.shp": "The measured height of the frame above ground, in m.",
        "QC_maps/*_ChNum.shp": "The moments in use: 1 for low, 2 for high and 12 for both.",
        "QC_maps/*_NoData_ChAll.shp": "The number of gates inverted at each sounding.",
        "QC_maps/*_DOICon.shp": "The conservative depth of investigation, in m below ground.",
        "QC_maps/*_DOIConE.shp": "The conservative depth of investigation, as an elevation in m.",
        "QC_maps/*_DOISta.shp": "The standard depth of investigation, in m below ground.",
        "QC_maps/*_DOIStaE.shp": "The standard depth of investigation, as an elevation in m.",
        "QC_maps/*_ResData_ChAll.shp": "The data misfit: below 1 is a fit within the data's "
        "uncertainty.",
        "QC_maps/*_Fate.shp": "Every sounding, as inverted or as discarded for IP, for coupling, "
        "for no signal or for another cause.",
        "*.qgs": "A QGIS project of the grids, layers and QC maps. Keep it beside them.",
        "priors.csv": "Each prior's misfit to the data, and their residual with it and without.",
        "*.gpkg": "A GeoPackage of the models, their mean resistivities, the layer table and the "
        "flight lines.",
        "*.nc": "A CF NetCDF of the models and the gridded volume. If this run inverted them, it "
        "also has the soundings and the system, from which they can be inverted again.",
        "*.vts": "The gridded volume, draped under the terrain, for ParaView.",
        "uncertainty/*.nc": "The posterior of each sounding: quantiles of resistivity, "
        "probabilities, the depths of horizons, and whether its chains converged.",
        "calibration/moments.csv": "Each moment's time shift and gain, as found and as applied.",
        "calibration/gates.csv": "Each gate's bias, before and after the calibration.",
        "polarisation/*.csv": "The models that were inverted with IP, one row a layer: DC "
        "resistivity and Pelton's parameters.",
        "polarisation/*/*.tif": "Gridded mean chargeability of an interval, in mV/V.",
        "boreholes/comparison.csv": "Each borehole against the nearest model of each kind.",
        "boreholes/lithology.csv": "The resistivity of each lithology, in logs and models.",
        "horizons/*_depth.tif": "The depth of a horizon, in m below ground.",
        "horizons/*_elevation.tif": "The elevation of a horizon, in m.",
        "horizons/*_thickness.tif": "The thickness of the ground that a horizon bounds, in m.",
        "horizons/*_conductance.tif": "The conductance of that ground or of an interval, in S.",
        "horizons/*_status.tif": "1 where a horizon is found, 2 where it is absent, and 3 where it "
        "is below the depth of investigation.",
        "horizons/*.shp": "A horizon at every sounding.",
        "horizons/*/*.tif": "The same grids, from another kind of model.",
        "horizons/*/*.shp": "The same points, from another kind of model.",
        "contractor/line_report.csv": "Each line's flight, class, extents and length.",
        "contractor/flight_diary.csv": "Each flight's date, times, lines and length, and the "
        "crew's notes on it.",
        "contractor/flight_path/planned_lines.csv": "How much of each planned line was flown, by "
        "which lines, and how far off.",
        "contractor/flight_path/planned_lines.shp": "The planned lines, with how each was flown.",
        "contractor/flight_path/*.shp": "The flight paths of one class of lines.",
        "contractor/flight_path/*.png": "A map of the lines, or of how they were flown.",
        "contractor/high_level/summary.csv": "The verdict on each high-level line and channel.",
        "contractor/high_level/gates.csv": "Each high-level gate's mean, STD and limits, in "
        "V/(A m^4).",
        "contractor/high_level/*.png": "A high-level line's gates against their limits.",
        "contractor/repeat_lines/summary.csv": "How far each repeat line differs from the line "
        "under it.",
        "contractor/repeat_lines/*_LCI.png": "A repeat line's conductivity, data and fit.",
        "contractor/repeat_lines/*_difference.png": "A repeat line against the line under it.",
        "contractor/repeat_lines/*.xyz": "The repeat lines' conductivity models.",
        "contractor/terrain/DTM.xyz": "The terrain model along the lines.",
        "contractor/terrain/comparison.csv": "The terrain model against its reference, in m.",
        "contractor/*/*_shaded.tif": "A colour-shaded image of a grid, as a GeoTIFF.",
        "contractor/terrain/*.tif": "The gridded terrain, or its difference from the reference, "
        "in m.",
        "contractor/terrain/*.png": "The map of a terrain grid.",
        "contractor/magnetics/*.xyz": "The magnetic channels at each record, in nT.",
        "contractor/magnetics/*.tif": "The gridded magnetic field in nT, before or after "
        "micro-levelling.",
        "contractor/magnetics/*.png": "The shaded map of a magnetic grid.",
        "contractor/conductivity/*.xyz": "The models as conductivity in mS/m, one row a sounding.",
        "contractor/em_data/*.dat": "The located EM database as ASEG-GDF2: every record's "
        "position, navigation, voltages and magnetics.",
        "contractor/*/*.dat": "A conductivity table as ASEG-GDF2.",
        "contractor/*/*.dfn": "The definition of an ASEG-GDF2 table's fields.",
        "contractor/*/*.des": "The description of an ASEG-GDF2 table.",
        "contractor/conductivity/grids/*.tif": "A layer's conductivity in mS/m, masked at the DOI.",
        "contractor/conductivity/images/*.tif": "A colour image of that grid, as a GeoTIFF.",
        "contractor/conductivity/maps/*.png": "The map of a layer's conductivity.",
        "contractor/conductivity/sections/*.png": "A line's conductivity, data, fit and residual.",
    }.items()
)


def describe(relative: str) -> str | None:
    """One sentence on the file at ``results/<relative>``, or None if it is no data deliverable."""
    return next((kind.description for kind in CATALOGUE if kind.matches(relative)), None)
