"""The figures that use no resistivity colours, and the chapters of QC maps and of soundings."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.figures.label import SurveyLabel
from aemcore.figures.quality_maps import draw_quality_maps
from aemcore.figures.sounding_curves import draw_sounding
from aemcore.figures.statistics import draw_convergence, draw_distributions
from aemcore.figures.waveforms import draw_waveforms
from aemcore.geology.boreholes import Borehole, nearest_borehole
from aemcore.report.document import Chapter, Figure, Paragraph
from aemcore.report.layout import CONVERGENCE_FIGURE, DISTRIBUTIONS_FIGURE, WAVEFORM_FIGURE
from aemcore.tables import ModelSet, Soundings

# Soundings are chosen by the rank of their residual, so that the choice flatters nothing.
EXAMPLES = {"good": 0.1, "typical": 0.5, "poor": 0.9, "worst": 1.0}


def draw_main_figures(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    histories: dict[str, pd.DataFrame],
    path_of: Callable[[str], Path],
) -> None:
    """Save the figures that the report's main text shows."""
    first = model_sets[0]
    if first.system is not None:
        draw_waveforms(label, first.system, path_of(WAVEFORM_FIGURE))
    draw_distributions(label, model_sets, path_of(DISTRIBUTIONS_FIGURE))
    if histories:
        draw_convergence(label, histories, path_of(CONVERGENCE_FIGURE))


def quality_chapters(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    soundings: Soundings | None,
    path_of: Callable[[str], Path],
    boreholes: Sequence[Borehole] = (),
    max_distance: float = 0.0,
) -> list[Chapter]:
    """Save the maps of the first model set and, if it has data, some of its soundings."""
    first = model_sets[0]
    themes = draw_quality_maps(
        label, first, soundings, lambda name: path_of(map_file(name)), boreholes
    )
    maps = [Figure(map_file(t.name), f"{t.title}. {t.explanation}") for t in themes]
    chapters = [Chapter("Location and quality-control maps", maps, new_page=True)]
    if first.system is not None and first.models.data is not None:
        chapters.append(
            _draw_examples(label, model_sets, soundings, path_of, boreholes, max_distance)
        )
    return chapters


def map_file(name: str) -> str:
    return f"figures/QC_maps/{name}.png"


def _draw_examples(
    label: SurveyLabel,
    model_sets: list[ModelSet],
    soundings: Soundings | None,
    path_of: Callable[[str], Path],
    boreholes: Sequence[Borehole],
    max_distance: float,
) -> Chapter:
    models, figures = model_sets[0].models, []
    ranked = np.argsort(models.residual, kind="stable")
    for name, share in EXAMPLES.items():
        row, file = int(ranked[round(share * (len(ranked) - 1))]), f"figures/soundings/{name}.png"
        title = f"{'The' if share == 1 else 'A'} {name} fit"
        hole = nearest_borehole(boreholes, models.easting[row], models.northing[row], max_distance)
        draw_sounding(label, model_sets, row, soundings, title, path_of(file), hole)
        rank = "highest" if share == 1 else f"{100 * share:g}th percentile of the"
        figures.append(Figure(file, f"{title}: the {rank} data residual."))
    introduction = Paragraph(
        f"Single soundings, chosen by the data residual of the {model_sets[0].kind} model. On the "
        "left are the data and the response of each model, and on the right the models."
    )
    return Chapter("Sounding curves", [introduction, *figures], new_page=True)
