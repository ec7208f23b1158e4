"""The report's chapters on the run itself: its settings and files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath

from aemcore.deliverables.catalogue import CATALOGUE, SIDECAR_SUFFIXES, FileKind
from aemcore.report import layout
from aemcore.report.document import UNKNOWN, Chapter, Paragraph, Table, number_cell

# Results that are no data deliverables, and so are not in the catalogue.
OTHER_KINDS = (
    FileKind("processing/culling.csv", "How many values of each line were culled, by reason."),
    FileKind("processing/qc_rounds.csv", "The fit and the culling of each preliminary round."),
    FileKind(
        "processing/over_target.csv",
        "The soundings that the last preliminary round misfit. "
        "For the delivered models, see RESDATA.",
    ),
    FileKind("processing/to_review.csv", "Places that may be coupled, whose data were kept."),
    FileKind("processing/noise.csv", "Each late gate's noise, as measured and as stated."),
    FileKind("processing/altitude_check.csv", "Each line's altitude against GPS and the DEM."),
    FileKind("figures/MRESD_*/*.png", "The map of a depth interval."),
    FileKind("figures/MRESE_*/*.png", "The map of an elevation interval."),
    FileKind("figures/sections/line_*.png", "A flight line's models and residual, with any data."),
    FileKind("figures/sections/path_*.png", "The models along a chosen path."),
    FileKind("figures/QC_maps/*.png", "A location or quality-control map."),
    FileKind("figures/polarisation/*.png", "A map or a section of chargeability."),
    FileKind("figures/soundings/*.png", "One sounding's data and models."),
    FileKind(layout.WAVEFORM_FIGURE, "The waveforms and gates."),
    FileKind(layout.CONVERGENCE_FIGURE, "The course of the inversion."),
    FileKind(layout.DISTRIBUTIONS_FIGURE, "Histograms of misfit, DOI and change of altitude."),
)
GUIDE = (
    "The models themselves are in xyz_ascii/, in the layout of Aarhus Workbench; the other files "
    "of resistivity are made from them. For a GIS take the QGIS project or the GeoPackage, for "
    "Leapfrog the folder leapfrog/, and for programming the NetCDF."
)
LATER_FILES = {
    layout.HTML_FILE: "This report, for a browser. It shows the pictures in figures/.",
    layout.PDF_FILE: "This report, as one file.",
    "provenance.json": "The settings, inputs, package versions and file hashes of the run.",
}


def settings_chapter(settings: Iterable[tuple[str, str]]) -> Chapter:
    caption = "The settings, defaults included. Keys that have no value are left out."
    return Chapter("Settings", [Table(caption, ["Key", "Value"], list(settings))])


def files_chapter(files: Iterable[str]) -> Chapter:
    """Describe the files of `results/`, given by relative path. Those of a kind share a row."""
    by_kind: Mapping[FileKind | None, list[str]] = defaultdict(list)
    kinds = (*CATALOGUE, *OTHER_KINDS)
    for file in sorted(files):
        kind = next((kind for kind in kinds if kind.matches(file)), None)
        if kind or PurePosixPath(file).suffix not in SIDECAR_SUFFIXES:
            by_kind[kind].append(file)
    rows = [
        [found[0] if len(found) == 1 else kind.pattern, number_cell(len(found)), kind.description]
        for kind in kinds
        if (found := by_kind[kind])
    ]
    rows += [[file, "1", UNKNOWN] for file in by_kind[None]]
    rows += [[file, "1", description] for file, description in LATER_FILES.items()]
    caption = (
        "The delivered files. A * stands for the part of a name that varies. Keep each .shp or "
        ".asc file with the files of the same name beside it, which hold its attributes and CRS."
    )
    return Chapter(
        "Delivered files", [Paragraph(GUIDE), Table(caption, ["File", "Count", "Content"], rows)]
    )
