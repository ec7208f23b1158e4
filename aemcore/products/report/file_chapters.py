"""The report's catalogue of the delivered files, and its dictionary of their columns."""

from collections.abc import Iterable
from itertools import groupby

from aemcore.core.products import Meanings, ProductFile
from aemcore.drawing.document import UNKNOWN, Chapter, Paragraph, Tabular, number_cell
from aemcore.drawing.label import SurveyLabel

GUIDE = (
    "The models themselves are in xyz_ascii/, in the layout of Aarhus Workbench; the other files "
    "of resistivity are made from them. For a GIS take the QGIS project or the GeoPackage, for "
    "Leapfrog the folder leapfrog/, and for programming the NetCDF. provenance.json has the "
    "settings, inputs, package versions and file hashes of the run."
)


def files_chapter(files: Iterable[ProductFile]) -> Chapter:
    rows = [[name, number_cell(len(own)), own[0].description] for name, own in _by_product(files)]
    caption = (
        "The delivered files. A * stands for the part of a path that varies. Keep each .shp, .asc "
        "or .dat file with the others of its name, which hold its attributes, fields or CRS."
    )
    table = Tabular(caption, ["File", "Count", "Content"], rows)
    return Chapter("Delivered files", [Paragraph(GUIDE), table])


def dictionary_chapter(files: Iterable[ProductFile], label: SurveyLabel) -> Chapter:
    """A column that its product does not declare is listed all the same, with a dash."""
    introduction = Paragraph(
        "These are the columns that the delivered files have. <N> stands for the number of a "
        "layer, from the top, or of a gate, in order of time. "
        f"Positions are in {label.crs_text}; {label.datum_text}. "
        "A relative STD of 0.3 means a factor of 1.3; those of the models are linearised, and not "
        "a full uncertainty. In xyz_ascii/, 9999 marks a missing value.",
    )
    found: list[tuple[list[str], Meanings]] = []
    for name, own in _by_product(files):
        columns = {key: about for file in own for key, about in file.columns.items()}
        # A product whose columns are all in an earlier one's table shares that table.
        if sharing := [names for names, held in found if columns.items() <= held.items()]:
            sharing[0] += [name] * bool(columns)
        elif columns:
            found.append(([name], columns))
    tables = (
        Tabular(
            f"The columns of {', '.join(names)}.",
            ["Column", "Unit", "Meaning"],
            [[name, unit, meaning or UNKNOWN] for name, (unit, meaning) in columns.items()],
        )
        for names, columns in found
    )
    return Chapter("Dictionary of columns", [introduction, *tables])


def _by_product(files: Iterable[ProductFile]) -> list[tuple[str, list[ProductFile]]]:
    """The files of each product in the order of their paths, under their pattern or only name."""

    def product(file: ProductFile) -> tuple[str, str]:
        return file.pattern.casefold(), file.description

    groups = (list(own) for _, own in groupby(sorted(files, key=product), product))
    return [(own[0].pattern if own[1:] else own[0].name, own) for own in groups]
