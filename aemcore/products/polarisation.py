"""The chargeability of the ground that was inverted with IP: its table, grids and chapters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import PowerNorm

from aemcore.config.figures import SectionLayout
from aemcore.config.identity import Identity
from aemcore.config.inversion import Polarisation
from aemcore.config.maps import Maps
from aemcore.core.csv_tables import write_csv
from aemcore.core.products import Deliver, Product
from aemcore.core.tables import Floats, Models, ModelSet, Soundings
from aemcore.core.wording import counted
from aemcore.drawing.colours import ColourKey
from aemcore.drawing.document import Block, Chapter, Figure, Paragraph, Tabular
from aemcore.drawing.section_panel import DEPTH_BEYOND_DOI, SHALLOWEST_SECTION
from aemcore.gridding.slices import Slice, interval_means, intervals_between
from aemcore.inversion.classing import CLEAR_GAIN, FITTED
from aemcore.physics.polarised import Dispersion
from aemcore.processing.reasons import Reason
from aemcore.products.models.columns import MODEL_MEANINGS
from aemcore.products.names import slice_parts, survey_stem
from aemcore.products.sections.lines import draw_line_sections
from aemcore.products.slices.files import gridded
from aemcore.products.slices.pictures import draw_slice_map
from aemcore.products.subject import Subject
from aemcore.products.writers.gis import write_value_tiff

MEANINGS = MODEL_MEANINGS | {
    "DECAY": ("", "What showed the polarisation, a negative decay or a steepened one"),
    "DOI_IP": ("m", "Depth to which chargeability is seen. Below it the constraints decide"),
    "EXPONENT": ("", "Pelton's c"),
    "Resistivity": ("Ω m", "DC resistivity of the layer"),
    "CHARGEABILITY": ("mV/V", "Pelton's m"),
    "TIME_CONSTANT": ("s", "Pelton's tau"),
    "PHASE": ("mrad", "Largest phase of the layer's conductivity"),
    "PHASE_STD": ("", "Relative STD of that phase"),
}
MODELS = Product(
    "polarisation/{survey}_{kind}.csv",
    "The models that were inverted with IP, a row a layer: DC resistivity and Pelton's parameters.",
    MEANINGS,
)
GRID = Product(
    "polarisation/{kind}/chargeability_{datum}_{stem}.tif",
    "Gridded mean chargeability of an interval, in mV/V.",
)
MAP = Product("figures/polarisation/chargeability_{datum}_{stem}.png", "A map of chargeability.")
SECTION = Product("figures/polarisation/chargeability_line_{line}.png", "A line's chargeability.")
MILLI = 1000.0  # chargeability is delivered in mV/V, and phase in mrad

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


def _dispersion(models: Models) -> tuple[Dispersion, Floats]:
    """Of models some of which have IP, and the depth in m to which it is seen. Others have NaN."""
    assert models.phase is not None and models.centre is not None and models.exponent is not None
    assert models.doi_polarisation is not None
    return Dispersion.of_phase(
        models.phase, models.centre, models.exponent
    ), models.doi_polarisation


def as_chargeability(model_set: ModelSet) -> ModelSet:
    """The models with mV/V for resistivity and its DOI for theirs. Plain ones have NaN."""
    found, doi = _dispersion(model_set.models)
    values, doi = MILLI * found.chargeability, np.nan_to_num(doi)
    models = replace(model_set.models, resistivity=values, doi_standard=doi)
    return replace(model_set, models=models)


def write_polarised_models(
    model_set: ModelSet, soundings: Soundings, survey: Identity, deliver: Deliver
) -> None:
    """One row for each layer of each model, all of which have IP."""
    models, (found, doi) = model_set.models, _dispersion(model_set.models)
    is_steep = (soundings.cull[models.record - 1] == Reason.IP_STEEP).any(axis=1)
    by_model = {
        "LINE_NO": models.line,
        "RECORD": models.record,
        "FID": models.fid.round(3),
        "UTMX": models.easting.round(2),
        "UTMY": models.northing.round(2),
        "ELEVATION": models.elevation.round(2),
        "DECAY": np.where(is_steep, "steepened", "negative"),
        "RESDATA": models.residual.round(3),
        "FLAGGED": models.flagged.astype(int),
        "DOI_IP": doi.round(2),
        "EXPONENT": found.exponent[:, 0].round(4),
    }
    by_layer: dict[str, Any] = {
        "LAYER": np.arange(len(model_set.tops)) + 1,
        "DEP_TOP": model_set.model_tops,
        "Resistivity": models.resistivity,
        "CHARGEABILITY": MILLI * found.chargeability,
        "TIME_CONSTANT": found.time_constant,
        "PHASE": MILLI * found.phase,
        "PHASE_STD": models.phase_std,
    }
    layers = np.stack(np.broadcast_arrays(*by_layer.values()), axis=-1)
    rows = (
        [*model, *(f"{value:.6g}" for value in layer)]
        for *model, own in zip(*by_model.values(), layers, strict=True)
        for layer in own
    )
    file = deliver(MODELS, survey=survey_stem(survey), kind=model_set.kind)
    write_csv(file, rows, header=[*by_model, *by_layer])


def grid_chargeability(
    chargeability: ModelSet, maps: Maps, crs: str, deliver: Deliver
) -> Iterator[Slice]:
    """Write and yield the slices that any model sees, on the grid of the resistivity maps."""
    intervals = intervals_between(maps.depths, maps.elevations)
    means = interval_means(chargeability, intervals, "vertical")
    seen = np.flatnonzero(np.isfinite(means[~chargeability.models.flagged]).any(axis=0))
    if not len(seen):
        return
    for one in gridded(chargeability, [intervals[index] for index in seen], means[:, seen], maps):
        file = deliver(GRID, **slice_parts(one.interval, chargeability.kind))
        write_value_tiff(file, one.grid, one.resistivity, crs)
        yield one


def polarisation_chapters(
    subject: Subject, survey: Identity, settings: Polarisation, maps: Maps, layout: SectionLayout
) -> list[Chapter]:
    """Save the files and figures of each kind of model, the smooth one first."""
    model_sets, soundings, deliver = subject.model_sets, subject.soundings, subject.deliver
    assert soundings is not None
    sought = "Induced polarisation (IP) was sought where decays turn negative and stay so"
    if settings.steepened:
        sought += (
            f", and where for {settings.min_length:g} m of line a plain earth leaves a residual "
            f"over {FITTED:g}, but a polarisable one meets that and fits "
            f"{CLEAR_GAIN:g} times better"
        )
    if model_sets[0].models.polarised is None:
        text = f"{sought}. No such stretch was found, so every model is a plain one."
        return [Chapter(TITLE, [Paragraph(text)], place="results")]

    shown = replace(subject, model_sets=[*map(as_chargeability, model_sets)])
    figures: list[Figure] = []
    for model_set, one in zip(model_sets, shown.model_sets, strict=True):
        write_polarised_models(model_set.only(polarised=True), soundings, survey, deliver)
        slices = list(grid_chargeability(one, maps, survey.crs, deliver))
        figures += _maps(shown, slices) if slices and one is shown.main else []
    figures += _sections(shown, layout)
    main = model_sets[0].only(polarised=True)
    finding = (
        f"Induced polarisation shows in {counted(len(main.models), 'sounding')}, which were "
        "inverted for chargeability as well as resistivity."
    )
    blocks: list[Block] = [
        Paragraph(f"{sought}. {finding} {METHOD}", see=(APPENDIX,)),
        _table(soundings, main),
        Paragraph(CAUTION, notice=True),
    ]
    return [
        Chapter(TITLE, blocks, place="results", finding=finding),
        Chapter(APPENDIX, [Paragraph(FIGURES), *figures], new_page=True),
    ]


def _table(soundings: Soundings, model_set: ModelSet) -> Tabular:
    models, (found, doi) = model_set.models, _dispersion(model_set.models)
    seen = model_set.tops < doi[:, None]
    largest = MILLI * np.max(found.chargeability, axis=1, where=seen, initial=0)
    rows = []
    for reason, name in DECAYS.items():
        if (own := (soundings.cull[models.record - 1] == reason).any(axis=1)).any():
            counts = (own.sum(), len(np.unique(models.line[own])), models.flagged[own].sum())
            medians = (np.median(of[own]) for of in (models.residual, largest, found.exponent, doi))
            rows.append([name, *counts, *medians])
    formats = {"Decay": "", "Soundings": ",.0f", "Lines": ",.0f", "Flagged": ",.0f"}
    formats |= {"Residual": ",.2f", "m (mV/V)": ",.0f", "c": ",.2f", "DOI (m)": ",.0f"}
    caption = (
        f"The {model_set.kind} models with IP, and their medians: of the residual, of each model's "
        "largest chargeability m, of the exponent c, and of the depth to which m is seen."
    )
    return Tabular.of(caption, formats, rows)


def _maps(shown: Subject, slices: Sequence[Slice]) -> Iterator[Figure]:
    with shown.map_sheet(slices[0].grid) as sheet:
        for one in slices:
            file = shown.deliver(MAP, **slice_parts(one.interval, shown.main.kind))
            detail = f"{shown.main.kind} model  ·  {one.grid.cell_size:g} m grid"
            draw_slice_map(sheet, one, shown.main.models, KEY, detail, file.path, "chargeability")
            models = counted(one.soundings, "model")
            yield Figure(file.name, f"Mean chargeability, {one.interval.label}, from {models}.")


def _sections(shown: Subject, layout: SectionLayout) -> Iterator[Figure]:
    models = shown.main.models
    on_lines = np.isin(models.line, models.line[models.polarised])
    deepest = np.percentile(models.doi_standard[models.polarised], 75)
    layout = layout.model_copy(
        update={"depth": max(DEPTH_BEYOND_DOI * deepest, SHALLOWEST_SECTION)}
    )
    own = [replace(one, models=one.models.take(on_lines)) for one in shown.model_sets]
    pages = draw_line_sections(replace(shown, model_sets=own), SECTION, KEY, layout)
    return (Figure(file, f"Chargeability along line {n}.", wide=True) for n, file in pages.items())
