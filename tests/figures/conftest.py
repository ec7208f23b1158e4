"""Invented surveys, whose data are mere curves, and a way to run the planned stages on them."""

import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from aemcore.config.survey import Config
from aemcore.core.csv_tables import write_csv
from aemcore.core.parquet import write_model_set, write_record
from aemcore.core.stored import write_with_system
from aemcore.core.tables import Models, ModelSet, Soundings
from aemcore.drawing.label import SurveyLabel
from aemcore.inversion.summary import SUMMARY, Iteration, Summary
from aemcore.pipeline.job import Job
from aemcore.pipeline.plan import load_plan
from aemcore.pipeline.stage import Stage
from aemcore.pipeline.store import seal
from aemcore.processing.summary import CULLING, culling
from tests.support.stages import run_stage
from workflow.scripts.grid_depths import grid_depths
from workflow.scripts.grid_slices import grid_slices

THICKNESS = np.geomspace(1, 45, 34)
HISTORY = tuple(map(Iteration, [9e4, 8e3, 2.1e3, 2e3], [7.5, 1.9, 0.7, 0.66], [0, 9, 7, 5]))


def invent_survey(system, lines=3, per_line=40, kinds=("smooth", "sharp")):
    """Soundings 30 m apart on lines flown to and fro, and the models of all but a few."""
    random = np.random.default_rng(1)
    line, step = np.divmod(np.arange(lines * per_line), per_line)
    along = 30.0 * np.where(line % 2, per_line - 1 - step, step)
    located = {
        "line": 100101 + 100 * line,
        "fid": step.astype(float),
        "time": 1.58e9 + 1000.0 * line + step,
        "easting": 1_890_000 + 0.8 * along + 0.6 * 170 * line,
        "northing": 5_570_000 - 0.6 * along + 0.8 * 170 * line,
        "elevation": 220 + 15 * np.sin(along / 700 + line / 9),
    }
    altitude = 45 + 6 * np.sin(along / 190)
    sign = np.where(system.in_ramp, -1, 1)
    swell = 1 + 0.4 * np.sin(along / 400)[:, None]
    response = sign * swell * 3e-9 * (np.maximum(system.gate_times, 5e-6) / 1e-5) ** -1.8
    data = response * random.normal(1, 0.03, response.shape)
    cull = np.zeros(data.shape, np.uint8)
    cull[:, -2:] = 34
    cull[step % 40 // 4 == 5] = 22
    soundings = Soundings(
        **located,
        altitude=altitude,
        gps_elevation=located["elevation"] + altitude,
        data=data,
        std=0.05 * np.abs(data),
        cull=cull,
    )
    tops = np.concatenate([[0], np.cumsum(THICKNESS)])
    ones = np.ones(len(line))
    resistivity = 10 ** (1.8 + np.cos(tops / 45 + along[:, None] / 900 + line[:, None] / 7))
    models = Models(
        **located,
        record=np.arange(len(line)) + 1,
        input_altitude=altitude,
        altitude=altitude + random.normal(0, 0.5, len(line)),
        altitude_std=0.01 * ones,
        resistivity=resistivity,
        resistivity_std=np.full(resistivity.shape, 0.3),
        gate_count=soundings.used.sum(axis=1),
        segments=np.full(len(line), 12),
        residual=random.lognormal(-0.4, 0.3, len(line)),
        doi_conservative=180 * swell[:, 0],
        doi_standard=230 * swell[:, 0],
        flagged=np.arange(len(line)) == 7,
        data=np.where(soundings.used, data, np.nan),
        std=np.where(soundings.used, soundings.std, np.nan),
        predicted=np.where(soundings.used, response, np.nan),
    ).take(soundings.used.any(axis=1))
    blocky = replace(models, resistivity=10 ** np.round(np.log10(models.resistivity)))
    return soundings, [
        ModelSet(kind=kind, thickness=THICKNESS, models=chosen, total_residual=0.7, system=system)
        for kind, chosen in zip(kinds, (models, blocky), strict=False)
    ]


def configure(folder, name="Invented", **sections):
    """A config whose input files lie in ``folder``."""
    return Config.model_validate(
        {
            "survey": {"name": name, "crs": "EPSG:2193"},
            "data": {"files": [folder / "delivery.xyz"]},
            "maps": {"depths": [0, 5]},
        }
        | sections
    )


def store_upstream(folder, config, soundings, model_sets, notices=()):
    """Write the entries that the figures read."""
    jobs = {}

    def entry(name):
        (folder / name).mkdir(parents=True)
        jobs[name] = Job(folder / name, folder, 1)
        return folder / name

    if soundings is not None:
        write_with_system(model_sets[0].system, soundings, entry("soundings"))
        write_csv(jobs["soundings"].deliver(CULLING), culling(soundings))
    for model_set in model_sets:
        models = entry(f"models_{model_set.kind}")
        write_model_set(model_set, models)
        if soundings is not None:
            write_record(Summary(tuple(THICKNESS), 0.7, HISTORY, converged=True), models / SUMMARY)
        given = {"models": models, "maps": config.maps, "crs": config.survey.crs}
        shutil.copytree(models, folder / f"by_depth_{model_set.kind}")
        by_depth, grids = (entry(f"{name}_{model_set.kind}") for name in ("depth_grids", "grids"))
        grid_depths(jobs[by_depth.name], **given)
        grid_slices(jobs[grids.name], by_depth=by_depth, **given)
    for path in folder.iterdir():
        seal(path, {}, notices, jobs[path.name].delivered if path.name in jobs else [])


def build_report(folder, config, soundings, model_sets, notices=()):
    """Return the results folder. The report is told of no stages but the invented ones."""
    store, results = folder / "store", folder / "results"
    store_upstream(store, config, soundings, model_sets, notices)
    figures = ["quality_by_depth", "quality_figures", "sections", "depth_maps", "slice_maps"]
    present = {*figures, *(path.name for path in store.iterdir())}

    def is_absent(value):
        return isinstance(value, Stage) and value.name not in present

    def pruned(argument):
        if isinstance(argument, dict):
            return {key: value for key, value in argument.items() if not is_absent(value)}
        if isinstance(argument, list):
            return [item for item in argument if not is_absent(item)]
        return None if is_absent(argument) else argument

    for stage in map(load_plan(config).stage, [*figures, "report"]):
        arguments = {name: pruned(value) for name, value in stage.arguments.items()}
        run_stage(replace(stage, arguments=arguments), store)
    for published in store.glob("*/results"):
        shutil.copytree(published, results, dirs_exist_ok=True)
    return results


@pytest.fixture(scope="session")
def label():
    return SurveyLabel("Invented", "EPSG:2193", synthetic=True)


@pytest.fixture(scope="session")
def invent(system):
    return partial(invent_survey, system)


@pytest.fixture(scope="session", name="configure")
def configure_fixture():
    return configure


@pytest.fixture(scope="session", name="build_report")
def build_report_fixture():
    return build_report
