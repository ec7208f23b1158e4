"""The QGIS project of `results/`: which layers it has, and how they are grouped."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, Normalize
from matplotlib.ticker import MaxNLocator

from aemcore.config.identity import Identity
from aemcore.core.tables import Floats, ModelSet
from aemcore.drawing.label import datum_sentence
from aemcore.products import names
from aemcore.products.models.points import model_qc_values, survey_qc_values
from aemcore.products.qgis.file import (
    Group,
    Layer,
    graded_dots,
    named_dots,
    raster_style,
    thin_lines,
    write_project,
)
from aemcore.products.quality.fates import fate_colours
from aemcore.products.slices.files import SliceIndex

Colours = tuple[Colormap, Normalize]

SURVEY_MAPS = {"AltInp": "Flight altitude (m)", "NoData_ChAll": "Gates in use"}
MODEL_MAPS = {
    "ResData_ChAll": "Data residual",
    "DOISta": "Standard DOI (m deep)",
    "DOICon": "Conservative DOI (m deep)",
    "DOIStaE": "Standard DOI (m elevation)",
    "DOIConE": "Conservative DOI (m elevation)",
}
MOMENTS = {"12": "#009e73", "1": "#e69f00", "2": "#222222"}
RESIDUALS = colormaps["RdYlBu_r"], BoundaryNorm(np.arange(1, 8) / 4, 256, extend="both")


def write_qgis_project(
    path: Path,
    survey: Identity,
    main: ModelSet,
    grids: Mapping[str, SliceIndex],
    colours: Colours,
    *,
    has_fates: bool,
) -> None:
    """It opens on the flight lines and the top slice of the ``main`` models.

    Those also give the limits of the QC layers, so that all kinds of model share them.
    """
    lines = f"{names.survey_stem(survey)}.gpkg|layername=flight_lines"
    kinds = sorted(grids, key=lambda kind: kind != main.kind)
    members: list[Group | Layer] = [
        Layer("Flight lines", lines, thin_lines("#222222"), shown=True),
        _quality(survey, main, kinds, has_fates),
        *(_model(kind, main, grids[kind], colours) for kind in kinds),
    ]
    about = f"Resistivity in ohm m, written by aemcore. {datum_sentence(survey.vertical_datum)}"
    root = Group(f"{survey.name} ({survey.release})", members)
    write_project(path, root, about, survey.crs, grids[main.kind].grid.extent)


def _quality(survey: Identity, main: ModelSet, kinds: Sequence[str], has_fates: bool) -> Group:
    values = survey_qc_values(main.models) | model_qc_values(main.models)

    def graded(title: str, name: str, prefix: str = "") -> Layer:
        colours = RESIDUALS if name == "ResData_ChAll" else _spread(values[name])
        source = names.qc_points(survey.name, prefix + name)
        return Layer(title, source, graded_dots("VALUE", *colours))

    fates = named_dots("FATE", fate_colours(main.models))
    moments = named_dots("to_int(VALUE)", MOMENTS)
    layers = [
        *[Layer("Inverted and discarded", names.qc_points(survey.name, "Fate"), fates)] * has_fates,
        *(graded(title, name) for name, title in SURVEY_MAPS.items()),
        Layer("Moments (1 LM, 2 HM, 12 both)", names.qc_points(survey.name, "ChNum"), moments),
        *(
            graded(f"{title}, {kind}", name, f"{kind}_")
            for kind in kinds
            for name, title in MODEL_MAPS.items()
        ),
    ]
    return _choice("Quality control", layers)


def _model(kind: str, main: ModelSet, index: SliceIndex, colours: Colours) -> Group:
    style, slices = raster_style(*colours), dict[str, list[Layer]]()
    for interval in (one.interval for one in index.slices):
        source = f"{names.slice_folder(interval, kind)}/{names.slice_stem(interval)}.asc"
        name = f"{interval.label.capitalize()}, {kind}"
        slices.setdefault(interval.datum, []).append(Layer(name, source, style))
    layers = [
        Layer(
            f"Layer {number}, {kind} (Ω m)",
            names.layer_points(kind, number),
            graded_dots(f"RHO_I_{number}", *colours),
        )
        for number in range(1, main.models.resistivity.shape[1] + 1)
    ]
    groups = [
        _choice("Layers at the soundings, not blanked at the DOI", layers),
        *(_choice(f"Mean resistivity by {by}", each, by == "depth") for by, each in slices.items()),
    ]
    return Group(f"{kind.capitalize()} model", groups, shown=kind == main.kind)


def _choice(name: str, layers: Sequence[Layer], shown: bool = False) -> Group:
    first, *others = layers
    return Group(name, [replace(first, shown=True), *others], shown, one_at_a_time=True)


def _spread(values: Floats) -> Colours:
    """Round classes over the bulk of the values."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (1, 99)) if len(known) else (0, 0)
    edges = MaxNLocator(8, integer=True).tick_values(low, max(high, low + 1))
    return colormaps["cividis"], BoundaryNorm(edges, 256, extend="both")
