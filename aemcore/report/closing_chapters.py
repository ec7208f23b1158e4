"""The report's limits and references."""

from collections.abc import Sequence

import numpy as np

from aemcore.report.coverage import Coverage
from aemcore.report.document import Chapter, Document, Paragraph, bullets
from aemcore.report.run import Run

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
