"""Sections, maps and soundings of the posterior."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, PowerNorm

from aemcore.config.horizons import Horizon
from aemcore.config.uncertainty import Uncertainty
from aemcore.figures.keys import RESISTIVITY_LABEL, ColourKey, draw_colour_bar
from aemcore.figures.label import SurveyLabel
from aemcore.figures.sheet import BLUE, GREEN, INK, ORANGE, PURPLE, VERMILION, Box, Sheet
from aemcore.geology.boreholes import Borehole
from aemcore.posterior.summary import Posterior
from aemcore.tables import Floats, ModelSet

PROBABILITY = ColourKey(colormaps["YlGnBu"], Normalize(0, 1), "Probability", "neither")
WIDTH = ColourKey(colormaps["magma_r"], Normalize(0, 3), "Decades", "max")
PANEL, PITCH = 1.5, 1.95  # inches: a section's height, and from one to the next
HORIZON_COLOURS = (VERMILION, PURPLE, GREEN, ORANGE)
BELOW_DOI = 1.5  # figures reach this many times as deep


def probabilities(posterior: Posterior, settings: Uncertainty) -> dict[str, Floats]:
    """(soundings, layers) for each question, such as "below 10"."""
    sides = {"below": posterior.probability_below, "above": posterior.probability_above}
    return {
        f"{side} {limit:g}": values[..., index]
        for side, values in sides.items()
        for index, limit in enumerate(getattr(settings, side))
    }


def draw_section(
    label: SurveyLabel,
    posterior: Posterior,
    model_set: ModelSet,
    horizons: Sequence[Horizon],
    settings: Uncertainty,
    path: Path,
) -> None:
    """Of the soundings of one line."""
    models, edges = model_set.models, _edges(model_set)
    steps = np.hypot(np.diff(models.easting), np.diff(models.northing))
    along = np.append(0, np.cumsum(steps))
    usual = max(np.median(steps), 1.0) if len(steps) else 30.0
    # Each sounding has a column, and a blank one beside it that is wide only across a gap.
    reach = np.pad(np.minimum(steps / 2, usual), 1, constant_values=usual / 2)
    sides = np.column_stack([along - reach[:-1], along + reach[1:]]).ravel()
    low, _, median, _, high = np.moveaxis(posterior.resistivity_quantile, -1, 0)
    least, most = np.log10(np.percentile(median, [1, 99]))
    shown = 10 ** np.floor([least, most + 1])
    panels = {
        "Median": (median, ColourKey(colormaps["Spectral_r"], LogNorm(*shown), RESISTIVITY_LABEL)),
        "Width of the 90 % band": (np.log10(high / low), WIDTH),
    }
    for question, values in probabilities(posterior, settings).items():
        panels[f"Probability of ground {question} Ω m"] = values, PROBABILITY
    with Sheet(label, 10.0, 1.5 + PITCH * len(panels)) as sheet:
        for row, (title, (values, key)) in enumerate(reversed(panels.items())):
            bottom = 0.95 + PITCH * row
            axes = sheet.axes(Box(0.75, bottom, 8.1, PANEL), title=title, ylabel="Depth (m)")
            columns = np.repeat(values, 2, axis=0)[:-1]
            columns[1::2] = np.nan
            axes.pcolormesh(sides, edges, columns.T, cmap=key.cmap, norm=key.norm)
            draw_colour_bar(sheet.axes(Box(9.0, bottom, 0.15, PANEL)), key)
            axes.plot(along, models.doi_standard, color="0.5", label="Standard DOI")
            axes.plot(along, posterior.prior_depth, ".", color=GREEN, ms=3, label="Prior returns")
            sounding, layer = np.nonzero(~posterior.layer_converged)
            stuck = along[sounding], (edges[layer] + edges[layer + 1]) / 2
            axes.plot(*stuck, ".", color=INK, mec="white", mew=0.3, ms=3, label="Chains disagree")
            _draw_horizons(axes, along, posterior, horizons)
            axes.set(xlim=sides[[0, -1]], ylim=(_deepest(model_set), 0))
            if row == 0:
                axes.set_xlabel("Distance along the line (m)")
                sheet.figure.legend(loc="lower center", ncols=5)
        sheet.save(path, f"Posterior of line {models.line[0]}")


def draw_density(
    label: SurveyLabel,
    samples: Floats,
    posterior: Posterior,
    model_sets: Sequence[ModelSet],
    hole: Borehole | None,
    settings: Uncertainty,
    path: Path,
) -> None:
    """All are of one sounding. ``samples`` is ln resistivity (samples, layers)."""
    models, edges = model_sets[0].models, _edges(model_sets[0])
    bins = np.geomspace(*settings.resistivity_range, 61)
    shares = np.array([np.histogram(np.exp(layer), bins)[0] for layer in samples.T]) / len(samples)
    key = ColourKey(colormaps["Greys"], PowerNorm(0.5, 0, 1), "Share of the samples", "neither")
    with Sheet(label, 6.5, 6.5) as sheet:
        axes = sheet.axes(Box(0.8, 1.15, 4.6, 4.5), xscale="log", xlabel=RESISTIVITY_LABEL)
        axes.pcolormesh(bins, edges, shares, cmap=key.cmap, norm=key.norm)
        draw_colour_bar(sheet.axes(Box(5.55, 1.15, 0.15, 4.5)), key)

        def stairs(values: Floats, colour: str, name: str | None, style: str = "-") -> None:
            depths = np.repeat(edges, 2)[1:-1]
            axes.plot(np.repeat(values, 2), depths, style, color=colour, label=name)

        stairs(posterior.resistivity_quantile[0, :, 0], INK, "90 % band", ":")
        stairs(posterior.resistivity_quantile[0, :, -1], INK, None, ":")
        for one, colour in zip(model_sets, (BLUE, VERMILION), strict=False):
            stairs(one.models.resistivity[0], colour, f"{one.kind.capitalize()} model")
        if hole and hole.log:
            stairs(1 / hole.log.layer_conductivity(edges[:-1]), ORANGE, f"Log {hole.name}")
        axes.axhline(models.doi_standard[0], color="0.5", label="Standard DOI")
        axes.axhline(posterior.prior_depth[0], color=GREEN, label="Prior returns")
        axes.set(xlim=bins[[0, -1]], ylim=(_deepest(model_sets[0]), 0), ylabel="Depth (m)")
        axes.xaxis.set_major_formatter("{x:g}")
        sheet.figure.legend(loc="lower center", ncols=3)
        state = "converged" if posterior.converged[0] else "not converged"
        title = f"Posterior of sounding {models.record[0]}, line {models.line[0]}"
        sheet.save(path, title, f"{state}, R-hat {posterior.r_hat[0]:.2f}")


def _draw_horizons(
    axes: Axes, along: Floats, posterior: Posterior, horizons: Sequence[Horizon]
) -> None:
    for index, horizon in enumerate(horizons):
        is_likely = posterior.horizon_probability[:, index] >= 0.5
        depth = np.where(is_likely, posterior.horizon_depth_quantile[:, index].T, np.nan)
        colour = HORIZON_COLOURS[index % len(HORIZON_COLOURS)]
        axes.plot(along, depth[2], color=colour, label=f"{horizon.name}, with its 90 % interval")
        axes.plot(along, depth[[0, -1]].T, ":", color=colour)


def _edges(model_set: ModelSet) -> Floats:
    return np.append(model_set.tops, model_set.tops[-1] + model_set.thickness[-1])


def _deepest(model_set: ModelSet) -> float:
    wanted = BELOW_DOI * model_set.models.doi_standard.max()
    return float(np.clip(wanted, model_set.tops[1], _edges(model_set)[-1]))
