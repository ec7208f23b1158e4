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
SIDECAR_SUFFIXES = (".shx", ".dbf", ".prj")

CATALOGUE = tuple(
    FileKind(pattern, description)
    for pattern, description in {
        "xyz_ascii/*_inv.xyz": "The resistivity models, one row a sounding, with their "
        "uncertainty, misfit and depths of investigation.",
        "xyz_ascii/*_dat.xyz": "The data as they were inverted, in V/(A m^4), with their relative "
        "standard deviations, one row a moment.",
        "xyz_ascii/*_syn.xyz": "The forward response of the final models, row for row beside the "
        "data.",
        "xyz/*.xyz": "The models as comma-separated points, one row a layer, for Leapfrog and "
        "other 3D programs.",
        "MRESD_*/*.asc": "Kriged mean resistivity of a depth interval in ohm m, as an ESRI ASCII "
        "grid.",
        "MRESD_*/*.tif": "A smoothed colour image of that depth grid, as a GeoTIFF.",
        "MRESD_*/*.shp": "Mean resistivity of a depth interval at each sounding that sees it.",
        "MRESE_*/*.asc": "Kriged mean resistivity of an elevation interval in ohm m, as an ESRI "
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
        "*.gpkg": "A GeoPackage of the models, their mean resistivities, the layer table and the "
        "flight lines.",
        "*.nc": "A CF NetCDF of the soundings, models, gridded volume and system, from which the "
        "survey can be inverted again.",
        "*.vts": "The gridded volume, draped under the terrain, for ParaView.",
    }.items()
)


def describe(relative: str) -> str | None:
    """One sentence on the file at ``results/<relative>``, or None if it is no data deliverable."""
    return next((kind.description for kind in CATALOGUE if kind.matches(relative)), None)
