"""The chapters on induced polarisation: what was done and found, and chargeability's figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import PowerNorm

from aemcore.config.figures import SectionLayout
from aemcore.config.identity import Identity
from aemcore.config.maps import Maps
from aemcore.config.polarisation import Polarisation
from aemcore.deliverables import polarisation_files as files
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.line_sections import draw_line_sections
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.section_panel import DEPTH_BEYOND_DOI, SHALLOWEST_SECTION
from aemcore.figures.slice_maps import draw_slice_map
from aemcore.gridding.slices import Slice
from aemcore.polarisation.classing import CLEAR_GAIN, FITTED
from aemcore.polarisation.models import Polarisations
from aemcore.processing.reasons import Reason
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, counted, number_cell
from aemcore.tables import ModelSet, Soundings

TITLE, APPENDIX = "Induced polarisation", "Chargeability maps and sections"
KEY = ColourKey(colormaps["YlOrRd"], PowerNorm(0.7, 0, 800), "Chargeability (mV/V)", "max")
DECAYS = {Reason.IP_NEGATIVE: "Negative", Reason.IP_STEEP: "Steepened"}
METHOD = (
    "They kept their negative gates and were inverted for Pelton's model, with a DC resistivity "
    "and a largest phase in each layer, and one time constant and one exponent in each sounding. "
    "All are constrained laterally, and the resistivities are also tied to the plain models around "
    "them. The phase is drawn towards none unless the data ask for it. These DC resistivities "
    "stand in every file, map and section beside the plain ones, and are marked on the figures."
)
CAUTION = (
    "Resistivity and chargeability can stand in for each other, so these models are less sure "
    "than plain ones, most of all in and just under the polarisable ground. Chargeability tends to "
    "come out in too thin a layer, and too high there. The method has been "
    "tried on synthetic data only. Check it against a borehole before relying on it."
)
FIGURES = (
    "Chargeability is shown down to its own depth of investigation, which is shallower than that "
    "of resistivity. Blank ground was not inverted for it, and may still polarise weakly. A "
    "map shows the thickness-weighted mean of its interval."
)


def polarisation_chapters(
    label: SurveyLabel,
    survey: Identity,
    soundings: Soundings,
    found: Sequence[tuple[ModelSet, Polarisations]],
    settings: Polarisation,
    maps: Maps,
    layout: SectionLayout,
    path_of: Callable[[str], Path],
) -> list[Chapter]:
    """Save the files and figures of each kind of model that is ``found``, the smooth one first."""
    sought = "Induced polarisation (IP) was sought where decays turn negative and stay so"
    if settings.steepened:
        sought += (
            f", and where for {settings.min_length:g} m of line a plain earth leaves a residual "
            f"over {FITTED:g}, but a polarisable one meets that and fits "
            f"{CLEAR_GAIN:g} times better"
        )
    if not found:
        text = f"{sought}. No such stretch was found, so every model is a plain one."
        return [Chapter(TITLE, [Paragraph(text)], place="results")]

    shown = [files.as_chargeability(*pair) for pair in found]
    figures: list[Figure] = []
    for pair, one in zip(found, shown, strict=True):
        files.write_polarised_models(*pair, soundings, survey, path_of)
        slices = list(files.grid_chargeability(one, maps, survey.crs, path_of))
        figures += _maps(label, one, slices, path_of) if one is shown[0] else []
    figures += _sections(label, shown, soundings, layout, path_of)
    model_set, polarisations = found[0]
    finding = (
        f"Induced polarisation shows in {counted(len(polarisations), 'sounding')}, which were "
        "inverted for chargeability as well as resistivity."
    )
    blocks: list[Block] = [
        Paragraph(f"{sought}. {finding} {METHOD}", see=(APPENDIX,)),
        _table(soundings, model_set, polarisations),
        Paragraph(CAUTION, notice=True),
    ]
    return [
        Chapter(TITLE, blocks, place="results", finding=finding),
        Chapter(APPENDIX, [Paragraph(FIGURES), *figures], new_page=True),
    ]


def _table(soundings: Soundings, model_set: ModelSet, found: Polarisations) -> Table:
    models = model_set.models.take(np.isin(model_set.models.record - 1, found.row))
    seen = model_set.tops < found.doi[:, None]
    largest = files.MILLI * np.max(found.chargeability, axis=1, where=seen, initial=0)
    rows = []
    for reason, name in DECAYS.items():
        if (own := (soundings.cull[found.row] == reason).any(axis=1)).any():
            counts = (own.sum(), len(np.unique(models.line[own])), models.flagged[own].sum())
            medians = ((models.residual, 2), (largest, 0), (found.exponent, 2), (found.doi, 0))
            cells = (number_cell(np.median(values[own]), digits) for values, digits in medians)
            rows.append([name, *map(number_cell, counts), *cells])
    header = ["Decay", "Soundings", "Lines", "Flagged", "Residual", "m (mV/V)", "c", "DOI (m)"]
    caption = (
        f"The {model_set.kind} models with IP, and their medians: of the residual, of each model's "
        "largest chargeability m, of the exponent c, and of the depth to which m is seen."
    )
    return Table(caption, header, rows)


def _maps(
    label: SurveyLabel, shown: ModelSet, slices: Sequence[Slice], path_of: Callable[[str], Path]
) -> Iterator[Figure]:
    if not slices:
        return
    with MapSheet(label, Extent(*slices[0].grid.extent)) as sheet:
        for one in slices:
            file = f"figures/{files.FOLDER}/{files.slice_name(one)}.png"
            detail = f"{shown.kind} model  ·  {one.grid.cell_size:g} m grid"
            draw_slice_map(sheet, one, shown.models, KEY, detail, path_of(file), "chargeability")
            text = (
                f"Mean chargeability, {one.interval.label}, from {counted(one.soundings, 'model')}."
            )
            yield Figure(file, text)


def _sections(
    label: SurveyLabel,
    shown: Sequence[ModelSet],
    soundings: Soundings,
    layout: SectionLayout,
    path_of: Callable[[str], Path],
) -> Iterator[Figure]:
    def file(line: int) -> str:
        return f"figures/{files.FOLDER}/chargeability_line_{line}.png"

    models = shown[0].models
    on_lines = np.isin(models.line, models.line[models.polarised])
    deepest = np.percentile(models.doi_standard[models.polarised], 75)
    layout = layout.model_copy(
        update={"depth": max(DEPTH_BEYOND_DOI * deepest, SHALLOWEST_SECTION)}
    )
    own = [replace(one, models=one.models.take(on_lines)) for one in shown]
    for line in draw_line_sections(label, own, soundings, KEY, lambda n: path_of(file(n)), layout):
        yield Figure(file(line), f"Chargeability along line {line}.", wide=True)
