"""The figures that use no resistivity colours, and the chapters of QC maps and of soundings."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from aemcore.core.boreholes import nearest_borehole
from aemcore.core.products import Product
from aemcore.core.tables import Floats, ModelSet
from aemcore.drawing.document import Chapter, Figure, Paragraph
from aemcore.drawing.keys import label_decades
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.sheet import GUIDE, SERIES, Box, Sheet, show_message
from aemcore.products.quality.curves import draw_sounding, draw_waveforms
from aemcore.products.quality.maps import draw_location_map, draw_quality_maps, map_chapter
from aemcore.products.subject import Subject

WAVEFORMS = Product(
    "figures/waveforms.png", "The transmitted current and the gates of each moment."
)
CONVERGENCE = Product("figures/convergence.png", "The objective and the misfit at each iteration.")
DISTRIBUTIONS = Product(
    "figures/distributions.png", "The spread of misfit, DOI and change of altitude."
)
SOUNDING = Product("figures/soundings/{name}.png", "One sounding's data and models.")

BINS = 40
SHOWN_PERCENTILES = (0.5, 99.5)
LEGEND_ROOM = 1.35  # a panel's height over that of its tallest bar

# Soundings are chosen by the rank of their residual, so that the choice flatters nothing.
EXAMPLES = {"good": 0.1, "typical": 0.5, "poor": 0.9, "worst": 1.0}


def draw_distributions(label: SurveyLabel, model_sets: Sequence[ModelSet], path: Path) -> None:
    """Save histograms of the residual, the standard DOI and the inversion's change of altitude."""
    by_kind = {model_set.kind.capitalize(): model_set.models for model_set in model_sets}
    quantities = {
        "Data residual (RESDATA)": {kind: m.residual for kind, m in by_kind.items()},
        "Standard DOI (m)": {kind: m.doi_standard for kind, m in by_kind.items()},
        "Inverted - measured altitude (m)": {
            kind: m.altitude - m.input_altitude for kind, m in by_kind.items()
        },
    }
    with Sheet(label, 8.0, 3.6) as sheet:
        for column, (name, values) in enumerate(quantities.items()):
            axes = sheet.axes(Box(0.7 + 2.5 * column, 0.75, 2.05, 2.05), xlabel=name)
            axes.set_ylabel("" if column else "Share of models (%)")
            _draw_histograms(axes, values)
        footer = "The end bars also hold the outermost 0.5 % of the values."
        sheet.save(path, "Misfit, depth of investigation and altitude", footer=footer)


def read_histories(
    model_sets: Sequence[ModelSet], folders: Sequence[Path]
) -> dict[str, pd.DataFrame]:
    """The iterations by kind of model, from each set's folder. Imported models have none."""
    files = {one.kind: at / "convergence.csv" for one, at in zip(model_sets, folders, strict=True)}
    tables = {kind: pd.read_csv(file) for kind, file in files.items() if file.is_file()}
    return {kind: table for kind, table in tables.items() if len(table)}


def draw_convergence(label: SurveyLabel, histories: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Save the objective and the median residual at each iteration of each kind of model."""
    with Sheet(label, 8.0, 3.5) as sheet:
        objective = sheet.axes(Box(0.8, 0.55, 3.05, 2.15), ylabel="Objective", yscale="log")
        residual = sheet.axes(Box(4.7, 0.55, 3.05, 2.15), ylabel="Median data residual")
        for (kind, history), colour in zip(histories.items(), SERIES, strict=False):
            for axes, column in ((objective, "objective"), (residual, "median_residual")):
                steps, values = history["iteration"], history[column]
                axes.plot(steps, values, "o-", color=colour, ms=3, label=kind.capitalize())
        low, high = np.log10(objective.get_ylim())
        objective.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
        label_decades(objective.yaxis, as_powers=True)
        residual.axhline(1.0, **GUIDE)
        residual.set_ylim(bottom=0)
        residual.legend(loc="upper right")
        for axes in (objective, residual):
            axes.set_xlabel("Iteration")
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            axes.grid(True)
        sheet.save(path, "Convergence of the inversion")


def _draw_histograms(axes: Axes, values: Mapping[str, Floats]) -> None:
    known = {kind: v[np.isfinite(v)] for kind, v in values.items() if np.isfinite(v).any()}
    if not known:
        axes.set(xticks=[], yticks=[])
        show_message(axes, "Not known")
        return
    pooled = np.concatenate(list(known.values()))
    low, high = np.percentile(pooled, SHOWN_PERCENTILES)
    edges = np.linspace(*((low - 0.5, high + 0.5) if np.isclose(low, high) else (low, high)), BINS)
    for (kind, one), colour in zip(known.items(), SERIES, strict=False):
        counts, _ = np.histogram(np.clip(one, edges[0], edges[-1]), edges)
        axes.stairs(100 * counts / len(one), edges, fill=True, color=colour, alpha=0.15)
        axes.stairs(100 * counts / len(one), edges, color=colour, label=kind)
    axes.set_ylim(0, LEGEND_ROOM * axes.get_ylim()[1])
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.legend(loc="upper right")
    axes.grid(True)


def quality_chapters(subject: Subject, histories: Mapping[str, pd.DataFrame]) -> list[Chapter]:
    """Save the figures of the report's main text, the maps and, given data, some soundings."""
    label, main = subject.label, subject.main
    if main.system is not None:
        draw_waveforms(label, main.system, subject.deliver(WAVEFORMS).path)
    draw_distributions(label, subject.model_sets, subject.deliver(DISTRIBUTIONS).path)
    if histories:
        draw_convergence(label, histories, subject.deliver(CONVERGENCE).path)
    draw_location_map(subject)
    draw_quality_maps(subject, subject.survey, of_elevations=False)
    has_data = main.system is not None and main.models.data is not None
    return [map_chapter(label), *([_examples(subject)] if has_data else [])]


def _examples(subject: Subject) -> Chapter:
    models, figures = subject.main.models, []
    ranked = np.argsort(models.residual, kind="stable")
    for name, share in EXAMPLES.items():
        row = int(ranked[round(share * (len(ranked) - 1))])
        file = subject.deliver(SOUNDING, name=name)
        title = f"{'The' if share == 1 else 'A'} {name} fit"
        place = models.easting[row], models.northing[row]
        hole = nearest_borehole(subject.boreholes, *place, subject.max_distance)
        draw_sounding(subject, row, title, file.path, hole)
        rank = "highest" if share == 1 else f"{100 * share:g}th percentile of the"
        figures.append(Figure(file.name, f"{title}: the {rank} data residual."))
    introduction = Paragraph(
        f"Single soundings, chosen by the data residual of the {subject.main.kind} model. On the "
        "left are the data and the response of each model, and on the right the models."
    )
    return Chapter("Sounding curves", [introduction, *figures], new_page=True)
