"""The posterior of each sounding, as CF NetCDF."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from netCDF4 import Dataset

from aemcore.config.horizons import Horizon
from aemcore.config.identity import Identity
from aemcore.config.uncertainty import Uncertainty
from aemcore.deliverables import netcdf
from aemcore.deliverables.netcdf import MODEL_COLUMNS, RESISTIVITY, add_variable, grid_mapping
from aemcore.posterior.summary import QUANTILES, Posterior
from aemcore.tables import ModelSet

FROM_MODELS = ("easting", "northing", "line", "fid", "record", "elevation")
FROM_MODELS_OF_KIND = ("doi_conservative", "doi_standard", "flagged")
# The dimensions after `sounding`, the long name and the unit.
VARIABLES = {
    "resistivity_quantile": ("layer quantile", "resistivity", RESISTIVITY),
    "altitude_quantile": ("quantile", "height of the loop above ground", "m"),
    "noise_quantile": ("quantile", "factor on the standard deviations of the data", "1"),
    "probability_below": ("layer below", "probability of a resistivity below the limit", "1"),
    "probability_above": ("layer above", "probability of a resistivity above the limit", "1"),
    "horizon_probability": ("horizon", "probability that the horizon lies above the DOI", "1"),
    "horizon_depth_quantile": ("horizon quantile", "depth of the horizon, if above the DOI", "m"),
    "prior_depth": ("", "depth at which the posterior returns to the prior", "m"),
    "r_hat": ("", "largest rank-normalised split R-hat of any parameter", "1"),
    "layer_converged": ("layer", "0 where the chains disagree, and the band holds each one's", "1"),
    "converged": ("", "1 where the chains agree on every parameter", "1"),
    "ran_longer": ("", "1 where the first run had not converged", "1"),
}


def write_posterior_file(
    path: Path,
    posterior: Posterior,
    model_set: ModelSet,
    horizons: Sequence[Horizon],
    settings: Uncertainty,
    survey: Identity,
) -> None:
    """``model_set`` has the models of the sampled soundings."""
    with Dataset(path, "w") as file:
        file.setncatts(
            {
                "Conventions": "CF-1.9",
                "title": f"{survey.name}: the posterior of each sounding",
                "history": f"Written by aemcore as release {survey.release}",
                "release": survey.release,
                "sampling": settings.sampling().model_dump_json(),
            }
        )
        file.createVariable("crs", "i4").setncatts(grid_mapping(survey.crs))
        file["crs"].assignValue(0)
        add_variable(file, "quantile", ("quantile",), QUANTILES, "cumulative probability", "1")
        add_variable(
            file, "layer_top", ("layer",), model_set.tops, "depth to the top of the layer", "m"
        )
        for side, limits in (("below", settings.below), ("above", settings.above)):
            if limits:
                add_variable(file, side, (side,), limits, "limit of resistivity", RESISTIVITY)
        if horizons:
            file.createDimension("horizon", len(horizons))
            names = file.createVariable("horizon_name", str, ("horizon",))
            names.long_name = "name of the horizon"
            names[:] = np.array([horizon.name for horizon in horizons], dtype=object)
        described = netcdf.POSITION_COLUMNS | netcdf.SOUNDING_COLUMNS | MODEL_COLUMNS
        about = {name: ("", *described[name]) for name in (*FROM_MODELS, *FROM_MODELS_OF_KIND)}
        columns = model_set.models.columns() | posterior.columns()
        for name, (inner, long_name, unit) in (about | VARIABLES).items():
            values = columns[name].astype("i1") if columns[name].dtype == bool else columns[name]
            if values.size:
                variable = add_variable(
                    file, name, ("sounding", *inner.split()), values, long_name, unit
                )
                if name not in netcdf.POSITION_COLUMNS:
                    variable.setncatts({"coordinates": "easting northing", "grid_mapping": "crs"})
