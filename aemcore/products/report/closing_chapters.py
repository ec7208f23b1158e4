"""The report's last chapters: warnings, limits, references, settings and files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from aemcore.drawing.document import (
    UNKNOWN,
    Block,
    Chapter,
    Document,
    Paragraph,
    Prose,
    Span,
    Table,
    bullets,
    number_cell,
)
from aemcore.products.catalogue import CATALOGUE, SIDECAR_SUFFIXES, FileKind
from aemcore.products.report import layout
from aemcore.products.report.method_chapter import listing
from aemcore.products.report.run import Run
from aemcore.products.report.survey_chapter import Coverage

# By the words with which the report's text cites them.
WORKS = {
    ("Auken and others", 2005): "Auken E, Christiansen AV, Jacobsen BH, Foged N, Sørensen KI. "
    "2005. Piecewise 1D laterally constrained inversion of resistivity data. Geophysical "
    "Prospecting 53: 497-506.",
    ("Auken and others", 2009): "Auken E, Christiansen AV, Westergaard JH, Kirkegaard C, Foged N, "
    "Viezzoli A. 2009. An integrated processing scheme for high-resolution airborne "
    "electromagnetic surveys, the SkyTEM system. Exploration Geophysics 40: 184-192. "
    "doi:10.1071/EG08128",
    ("Auken and others", 2015): "Auken E, Christiansen AV, Kirkegaard C, and others. 2015. An "
    "overview of a highly versatile forward and stable inverse algorithm for airborne, "
    "ground-based and borehole electromagnetic and electric data. Exploration Geophysics 46: "
    "223-235. doi:10.1071/EG13097",
    ("Auken and others", 2020): "Auken E, Foged N, Andersen KR, Nyboe NS, Christiansen AV. 2020. "
    "On-time modelling using system response convolution for improved shallow resolution of the "
    "subsurface in airborne TEM. Exploration Geophysics 51: 4-13. "
    "doi:10.1080/08123985.2019.1662292",
    ("Christiansen and Auken", 2012): "Christiansen AV, Auken E. 2012. A global measure for depth "
    "of investigation. Geophysics 77: WB171-WB177. doi:10.1190/geo2011-0393.1",
    ("Sørensen and Auken", 2004): "Sørensen KI, Auken E. 2004. SkyTEM - a new high-resolution "
    "helicopter transient electromagnetic system. Exploration Geophysics 35: 194-202. "
    "doi:10.1071/EG04194",
}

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

TITLE = "Warnings"


def limits_chapter(run: Run, coverage: Coverage) -> Chapter:
    between = "Beside the line, the maps only carry its values outward."
    if np.isfinite(coverage.line_spacing):
        between = "Between the lines the maps are interpolated, and a narrower body can be missed."
    polarisation = "not modelled"
    if run.main.models.polarised is not None:
        polarisation = "modelled only where the data show it. Elsewhere it can bias the models"
    limits = [
        "Resistivity is not geology. Clay and saline water look alike, and so do dry sand and "
        "rock. Boreholes are needed to tell which is which.",
        "Other models fit the same data. Detail is lost with depth, and a thin resistive layer "
        "comes out too thick and too weak, or not at all. Below the standard depth of "
        "investigation the constraints decide the model, and not the data.",
        "The standard deviations (STD) in the files are linearised, and are not a full "
        "uncertainty. They hold close to the delivered model and take its constraints as true, so "
        "they leave out other models that fit, and errors of calibration. The true range is wider.",
        "Each model is a stack of horizontal layers. Near faults, steep contacts and steep terrain "
        "that is not so, and false dipping conductors can appear. Induced polarisation is "
        f"{polarisation}.",
        f"The ground was measured along the flight lines only. {between}",
        "A weak coupling to a fence, pipe or power line can escape the culling, and look like a "
        "conductor in the ground. Check a narrow conductor against a map of infrastructure.",
    ]
    if run.sharp:
        limits.insert(
            3,
            "The sharp model draws distinct boundaries even where the ground changes gradually. "
            "Its STDs take those boundaries as known, and are much too small. Trust most what the "
            "smooth and the sharp model share.",
        )
    return Chapter("Limits", bullets(limits))


def references_chapter(chapters: Sequence[Chapter]) -> Chapter:
    """The works that these chapters cite."""
    items = Document("", "", [], chapters).flattened()
    text = " ".join(item.text for _, item in items if isinstance(item, Paragraph))
    cited = [
        Paragraph(work)
        for (authors, year), work in WORKS.items()
        if f"{authors} ({year})" in text or f"{authors}, {year}" in text
    ]
    return Chapter("References", cited)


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


@dataclass(frozen=True)
class Concern:
    title: str
    meaning: str


MODELS = Concern("Models that may be wrong", "Read these before you interpret the models.")
PLACES = Concern(
    "Positions and elevations", "These bear on where the models lie, and on their elevations."
)
ACCEPTANCE = Concern("Acceptance of the survey", "These are matters to raise with the contractor.")
GAPS = Concern("Data left out", "The coverage is thinner for these.")
ASSUMED = Concern(
    "Assumptions about the delivery", "The results hold if these readings of the files are right."
)
PRODUCTS = Concern("Other products", "These leave the resistivity models as they are.")
CONCERNS = (MODELS, PLACES, ACCEPTANCE, GAPS, ASSUMED, PRODUCTS)  # the gravest first

DATA_STAGES = "import|process_|soundings"
# The first whose patterns fit the start of the stage's name and any part of the warning.
RULES = (
    ("", r"^Skipped", PRODUCTS),
    ("high_level$|repeat_|process_repeats|flight_path", "", ACCEPTANCE),
    ("", "cannot be fitted", MODELS),
    ("elevation|terrain_", "", PLACES),
    (f"{DATA_STAGES}|sci_", r"(is|are) left out|culled whole|have no model", GAPS),
    (DATA_STAGES, r"\bCRS\b|\b[Pp]ositions\b|survey\.crs|[Ee]levation", PLACES),
    ("import", r"^Unusually|voltages do not weaken|model's response", MODELS),
    ("import|simulation", "", ASSUMED),
    ("process_|soundings|high_level_|altitude_|lci_|sci_|appraisal_|models_|guide", "", MODELS),
)


def sort_warnings(by_stage: Mapping[str, Sequence[str]]) -> dict[Concern, list[str]]:
    """Each warning once, under the gravest concern of any stage that gave it."""
    found: dict[str, Concern] = {}
    for stage, warnings in by_stage.items():
        for text in warnings:
            concern = _concern(stage, text)
            found[text] = min(concern, found.get(text, concern), key=CONCERNS.index)
    groups = {one: sorted(text for text in found if found[text] is one) for one in CONCERNS}
    return {concern: texts for concern, texts in groups.items() if texts}


def warnings_in_words(groups: Mapping[Concern, Sequence[str]]) -> str:
    counts = {f"{concern.title.lower()} ({len(texts)})": True for concern, texts in groups.items()}
    return f"The run gave warnings on {listing(counts)}." if groups else "The run gave no warnings."


def warnings_chapter(groups: Mapping[Concern, Sequence[str]]) -> Chapter:
    blocks: list[Block] = [] if groups else [Paragraph(warnings_in_words(groups))]
    for concern, texts in groups.items():
        heading = Prose([Span(concern.title)], "heading")
        blocks += [
            heading,
            Paragraph(concern.meaning),
            *bullets([t.replace("`", "") for t in texts]),
        ]
    return Chapter(TITLE, blocks)


def _concern(stage: str, text: str) -> Concern:
    fits = (to for stages, words, to in RULES if re.match(stages, stage) and re.search(words, text))
    return next(fits, PRODUCTS)
