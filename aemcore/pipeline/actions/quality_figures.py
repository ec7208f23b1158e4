"""Draws the figures that use no resistivity colours: QC maps, statistics, soundings, waveforms."""

from pathlib import Path

import numpy as np
import pandas as pd

from aemcore.figures.label import SurveyLabel
from aemcore.figures.quality_maps import draw_quality_maps
from aemcore.figures.sounding_curves import draw_sounding
from aemcore.figures.statistics import draw_convergence, draw_distributions
from aemcore.figures.waveforms import draw_waveforms
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job
from aemcore.report.document import Chapter, Figure, Paragraph
from aemcore.report.fragments import write_fragment
from aemcore.report.layout import CONVERGENCE_FIGURE, DISTRIBUTIONS_FIGURE, WAVEFORM_FIGURE
from aemcore.tables import ModelSet, Soundings

# Soundings are chosen by the rank of their residual, so that the choice flatters nothing.
EXAMPLES = {"good": 0.1, "typical": 0.5, "poor": 0.9, "worst": 1.0}


def draw_quality(
    job: Job, *, label: SurveyLabel, models: list[Path], soundings: Path | None
) -> None:
    """``models`` starts with the smooth one, which the maps show."""
    model_sets = [read_model_set(folder) for folder in models]
    first = model_sets[0]
    stacked = read_soundings(soundings) if soundings else None

    if first.system is not None:
        draw_waveforms(label, first.system, job.result(WAVEFORM_FIGURE))
    draw_distributions(label, model_sets, job.result(DISTRIBUTIONS_FIGURE))
    histories = {
        model_set.kind: history
        for model_set, folder in zip(model_sets, models, strict=True)
        if (path := folder / "convergence.csv").is_file() and len(history := pd.read_csv(path))
    }
    if histories:
        draw_convergence(label, histories, job.result(CONVERGENCE_FIGURE))

    themes = draw_quality_maps(label, first, stacked, lambda name: job.result(_map_file(name)))
    maps = [Figure(_map_file(t.name), f"{t.title}. {t.explanation}") for t in themes]
    chapters = [Chapter("Location and quality-control maps", maps, new_page=True)]
    if first.system is not None and first.models.data is not None:
        chapters.append(_draw_examples(job, label, model_sets, stacked))
    write_fragment(job.output, chapters)


def _map_file(name: str) -> str:
    return f"figures/QC_maps/{name}.png"


def _draw_examples(
    job: Job, label: SurveyLabel, model_sets: list[ModelSet], soundings: Soundings | None
) -> Chapter:
    models, figures = model_sets[0].models, []
    ranked = np.argsort(models.residual, kind="stable")
    for name, share in EXAMPLES.items():
        row, file = int(ranked[round(share * (len(ranked) - 1))]), f"figures/soundings/{name}.png"
        title = f"{'The' if share == 1 else 'A'} {name} fit"
        draw_sounding(label, model_sets, row, soundings, title, job.result(file))
        rank = "highest" if share == 1 else f"{100 * share:g}th percentile of the"
        figures.append(Figure(file, f"{title}: the {rank} data residual."))
    introduction = Paragraph(
        f"Single soundings, chosen by the data residual of the {model_sets[0].kind} model. On the "
        "left are the data and the response of each model, and on the right the models."
    )
    return Chapter("Sounding curves", [introduction, *figures], new_page=True)
