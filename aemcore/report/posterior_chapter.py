"""The chapter on the posterior, with its figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aemcore.config.horizons import Horizon
from aemcore.config.maps import Maps
from aemcore.config.uncertainty import Uncertainty
from aemcore.deliverables.rasters import write_value_tiff
from aemcore.figures.keys import spread_key
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.posterior import PROBABILITY, draw_density, draw_section, probabilities
from aemcore.figures.sheet import INK
from aemcore.formats.store.draws import read_draws
from aemcore.geology.boreholes import Borehole
from aemcore.geology.horizon_grids import HorizonGridder
from aemcore.posterior.chains import CHAINS
from aemcore.posterior.convergence import CONVERGED
from aemcore.posterior.summary import Posterior, summarise
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, counted, number_cell
from aemcore.tables import Floats, Integers, ModelSet

FOLDER = "uncertainty"
EXAMPLES = 3  # soundings that are drawn besides those at logs
PRINTED_SECTIONS = 6

PathOf = Callable[[str], Path]


@dataclass(frozen=True)
class Sampled:
    """The sampled soundings: their posterior, and their models with the smooth ones first."""

    posterior: Posterior
    model_sets: list[ModelSet]
    horizons: Sequence[Horizon]
    settings: Uncertainty
    shards: Sequence[Path]

    def take(self, rows: slice | Integers) -> tuple[Posterior, list[ModelSet]]:
        return self.posterior.take(rows), _models_at(self.model_sets, rows)


def read_sampled(
    shards: Sequence[Path],
    model_sets: list[ModelSet],
    horizons: Sequence[Horizon],
    settings: Uncertainty,
) -> Sampled:
    tops, doi = model_sets[0].tops, model_sets[0].models.doi_standard
    parts = [
        (rows, summarise(draws, tops, doi[rows], horizons, settings))
        for rows, draws in read_draws(shards)
    ]
    models = _models_at(model_sets, np.concatenate([rows for rows, _ in parts]))
    return Sampled(Posterior.concatenate([p for _, p in parts]), models, horizons, settings, shards)


def posterior_chapter(
    label: SurveyLabel,
    sampled: Sampled,
    holes: Sequence[Borehole],
    reach: float,
    maps: Maps,
    path_of: PathOf,
) -> Chapter:
    """A log is drawn with the nearest sampled sounding, if that is within ``reach`` m."""
    posterior, (low, high) = sampled.posterior, sampled.settings.resistivity_range
    finding = (
        f"The posterior was sampled at {counted(len(posterior), 'sounding')}, and the chains "
        f"converged at {posterior.converged.sum():,} of them. They agree on "
        f"{100 * posterior.layer_converged.mean():.0f} % of all layers."
    )
    blocks: list[Block] = [
        Paragraph(
            "Many models fit a sounding. The posterior weighs them all, under a prior in which "
            f"every layer lies between {low:,g} and {high:,g} ohm m, evenly in the logarithm, and "
            "the ground changes in steps, most of them small and a few large. The altitude and the "
            "level of the noise are unknown too. Each sounding stands alone. The ground is taken "
            "as layered and the system as calibrated: errors of those kinds are in no band."
        ),
        Paragraph(
            f"{finding} Each sounding has {CHAINS} chains from different starts, which agree if "
            f"their R-hat is {CONVERGED:g} or less. Where they disagree on a layer, its band is "
            "widened to hold each chain's own, the sections mark it, and the maps of probability "
            "leave it out. A horizon's interval is widened likewise if they disagree anywhere."
        ),
        Paragraph(
            "The STDs in the other files are linearised about one model and narrowed by its "
            "constraints. At lone soundings over synthetic three-layer ground, the smooth model's "
            "90 % interval held 85 % of the truth, and under a tenth at worst. Ties between "
            "soundings and sharp constraints narrow it further. Use these bands in its place."
        ),
        _table(sampled),
        *_densities(label, sampled, holes, reach, path_of),
        *_maps(label, sampled, maps, path_of),
    ]
    for index, (line, rows) in enumerate(sampled.model_sets[0].models.lines()):
        file, (own, models) = f"{FOLDER}/sections/line_{line}.png", sampled.take(rows)
        draw_section(label, own, models[0], sampled.horizons, sampled.settings, path_of(file))
        caption = f"The posterior along line {line}."
        blocks.append(Figure(file, caption, printed=index < PRINTED_SECTIONS))
    return Chapter("Uncertainty", blocks, place="results", finding=finding)


def _models_at(model_sets: list[ModelSet], rows: slice | Integers) -> list[ModelSet]:
    return [replace(one, models=one.models.take(rows)) for one in model_sets]


def _table(sampled: Sampled) -> Table:
    posterior, main = sampled.posterior, sampled.model_sets[0]
    width = np.log10(
        posterior.resistivity_quantile[..., -1] / posterior.resistivity_quantile[..., 0]
    )
    quantities = {
        "90 % band of a layer above the DOI (decades)": (
            width[main.tops < main.models.doi_standard[:, None]]
        ),
        "Factor on the STDs of the data": posterior.noise_quantile[:, 2],
        "Standard DOI (m)": main.models.doi_standard,
        "Return to the prior, where above the half-space (m)": posterior.prior_depth,
    }
    for index, horizon in enumerate(sampled.horizons):
        depth = posterior.horizon_depth_quantile[posterior.horizon_probability[:, index] >= 0.5]
        quantities[f"{horizon.name}: depth, where likely (m)"] = depth[:, index, 2]
        quantities[f"{horizon.name}: its 90 % interval (m)"] = np.ptp(depth[:, index], axis=1)

    def cells(values: Floats) -> list[str]:
        known = values[np.isfinite(values)]
        spread = np.percentile(known, [10, 50, 90]) if known.size else np.full(3, np.nan)
        return [number_cell(value, 2 if spread[-1] < 10 else 0) for value in spread]

    rows = [[name, *cells(values)] for name, values in quantities.items()]
    return Table("The posterior over the soundings.", ["Quantity", "10 %", "Median", "90 %"], rows)


def _densities(
    label: SurveyLabel, sampled: Sampled, holes: Sequence[Borehole], reach: float, path_of: PathOf
) -> Iterator[Figure]:
    models = sampled.model_sets[0].models
    spread = (np.arange(EXAMPLES) + 0.5) * len(models) // EXAMPLES
    wanted: dict[int, Borehole | None] = dict.fromkeys(spread.astype(int).tolist())
    for hole in holes:
        distance = np.hypot(models.easting - hole.easting, models.northing - hole.northing)
        if hole.log and distance.min() <= reach:
            wanted[int(distance.argmin())] = hole
    each = (samples for _, draws in read_draws(sampled.shards) for samples in draws.samples)
    for row, samples in enumerate(each):
        if row in wanted:
            file = f"{FOLDER}/soundings/sounding_{models.record[row]}.png"
            earths, own = np.concatenate(samples)[:, :-2], sampled.take(slice(row, row + 1))
            draw_density(label, earths, *own, wanted[row], sampled.settings, path_of(file))
            yield Figure(file, f"The posterior of sounding {models.record[row]}, and its models.")


def _maps(label: SurveyLabel, sampled: Sampled, grids: Maps, path_of: PathOf) -> Iterator[Figure]:
    posterior, main = sampled.posterior, sampled.model_sets[0]
    maps = {}
    for question, values in probabilities(posterior, sampled.settings).items():
        for depth in sampled.settings.depths:
            layer = np.searchsorted(main.tops, depth, side="right") - 1
            title = f"Probability of ground {question} ohm m at {depth:g} m depth"
            known = np.where(posterior.layer_converged[:, layer], values[:, layer], np.nan)
            maps[f"{question.replace(' ', '_')}_at_{depth:g}m"] = title, known, PROBABILITY
    depths = {"prior_depth": ("Depth at which the prior returns", posterior.prior_depth)}
    for index, horizon in enumerate(sampled.horizons):
        is_likely = posterior.horizon_probability[:, index] >= 0.5
        found = np.where(is_likely, posterior.horizon_depth_quantile[:, index].T, np.nan)
        depths[f"horizon_{horizon.name}_depth"] = f"{horizon.name}: median depth", found[2]
        title = f"{horizon.name}: width of the depth's 90 % interval"
        depths[f"horizon_{horizon.name}_interval"] = title, found[-1] - found[0]
    maps |= {name: (title, x, spread_key(x, "Metres")) for name, (title, x) in depths.items()}
    # Soundings that were thinned out must still reach each other.
    radius = max(grids.search_radius, 2 * sampled.settings.spacing)
    gridder = HorizonGridder(main.models, grids.model_copy(update={"search_radius": radius}))
    extent = Extent(*gridder.grid.extent)
    with MapSheet(label, extent) as sheet:
        for name, (title, known, key) in maps.items():
            if np.isfinite(known).any():
                surface, stem = gridder.surface(known), f"{FOLDER}/maps/{name}"
                write_value_tiff(path_of(f"{stem}.tif"), gridder.grid, surface, label.crs)
                sheet.clear()
                sheet.show_raster(surface, extent, key)
                sheet.show_tracks(main.models, INK, 0.22)
                sheet.save_map(path_of(f"{stem}.png"), title)
                yield Figure(f"{stem}.png", f"{title}.")
