from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest

from aemcore.config.figures import ColourScale
from aemcore.config.identity import Identity
from aemcore.config.maps import Maps
from aemcore.core.parquet import write_model_set
from aemcore.core.stored import write_with_system
from aemcore.core.system import Channel, Gate, System, Waveform
from aemcore.core.tables import Located, Models, ModelSet, Soundings
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job
from aemcore.pipeline.store import seal
from aemcore.processing.reasons import Reason
from tests.support.delivered import faults
from workflow.scripts.colour_slices import colour_slices
from workflow.scripts.grid_depths import grid_depths
from workflow.scripts.grid_slices import grid_slices
from workflow.scripts.map_fates import map_fates
from workflow.scripts.write_containers import write_containers
from workflow.scripts.write_point_files import write_point_files
from workflow.scripts.write_qgis import write_qgis
from workflow.scripts.write_xyz_ascii import write_xyz_ascii

WEST, SOUTH = 1_900_013.0, 5_570_007.0
SURVEY = Identity(
    name="Tūtaekurī <b> plains", crs="EPSG:2193", release="V1_2022", vertical_datum="Ōtaki 1953"
)
MAPS = Maps(depths=(0, 5, 20, 200, 300), elevations=(190, 180), search_radius=200)
LOSSES = [
    [Reason.IP] * 8,
    [Reason.GALVANIC] * 2 + [Reason.NOISE] * 6,
    [Reason.CAPACITIVE] + [Reason.NO_SIGNAL] * 7,
    [Reason.MISSING] * 5 + [Reason.TURN] * 3,
]


def log_resistivity(easting, northing):
    """A synthetic earth that tells east from north, and each from its opposite."""
    return 1.5 + 0.5 * np.sin((easting - WEST) / 900) + 0.4 * np.sin((northing - SOUTH) / 500 - 1)


def moment(name, channel, times):
    gates = tuple(Gate(n, time, 0.9 * time, 1.1 * time) for n, time in enumerate(times, 1))
    waveform = Waveform((-1e-3, 0.0, 5e-6), (0.0, 1.0, 0.0), 2e-2)
    return Channel(moment=name, number=channel, gates=gates, waveform=waveform)


def make_model_set(kind="smooth", lines=4, along=30, layers=12, gates=4, spacing=25.0):
    """Synthetic models. Layer k is 1.1^k times the top one, and the DOI lies near 100 m."""
    rng, count = np.random.default_rng(7), lines * along
    line, step = np.divmod(np.arange(count), along)
    easting = WEST + spacing * step + rng.normal(0, 1, count)
    northing = SOUTH + 170 * line + 0.1 * spacing * step + rng.normal(0, 1, count)
    times = (1e-5 * 2.0 ** np.arange(2 * gates)).tolist()
    # The last two LM gates are at the very times of the first two HM gates.
    moments = (moment("LM", 1, times[:gates]), moment("HM", 2, times[gates - 2 : -2]))
    data = rng.lognormal(-22, 2, (count, 2 * gates))
    data[:, 0] *= -1
    data[::5, :gates] = data[1::7, -1] = np.nan
    top = 10 ** log_resistivity(easting, northing) * (1 if kind == "smooth" else 2)
    models = Models(
        line=100101 + 100 * line,
        fid=np.arange(count) + 0.5,
        time=1_580_515_200.0 + 0.2 * np.arange(count),  # from 1 February 2020
        easting=easting,
        northing=northing,
        elevation=200 + (easting - WEST) / 100,
        record=2 * np.arange(count) + 1,
        input_altitude=rng.uniform(30, 60, count),
        altitude=rng.uniform(30, 60, count),
        altitude_std=rng.uniform(0.001, 0.1, count),
        resistivity=top[:, None] * 1.1 ** np.arange(layers),
        resistivity_std=rng.uniform(0.01, 3, (count, layers)),
        gate_count=np.isfinite(data).sum(axis=1),
        segments=np.where(np.isnan(data[:, 0]), 2, 12),
        residual=rng.uniform(0.2, 2, count),
        doi_conservative=rng.uniform(60, 80, count),
        doi_standard=rng.uniform(90, 130, count),
        flagged=np.arange(count) == 3,
        data=data,
        std=np.abs(data) * rng.uniform(0.03, 0.3, data.shape),
        predicted=data * rng.normal(1, 0.03, data.shape),
    )
    loop = ((-10.0, -10.0), (10.0, -10.0), (0.0, 10.0))
    system = System(description="Test", loop=loop, receiver=(-13.0, 0.0, -2.0), channels=moments)
    thickness = np.geomspace(5, 40, layers - 1)
    return ModelSet(
        kind=kind, thickness=thickness, models=models, total_residual=1.25, system=system
    )


def soundings_of(models):
    """Every second sounding has no model: those are culled for each of LOSSES in turn."""
    twice = models.take(np.arange(len(models)).repeat(2))
    cull = np.zeros(twice.data.shape, np.uint8)
    cull[1::2] = np.resize(LOSSES, (len(models), cull.shape[1]))
    place = {field.name: getattr(twice, field.name) for field in fields(Located)}
    heights = {"altitude": twice.altitude, "gps_elevation": twice.elevation + twice.altitude}
    return Soundings(**place, **heights, data=twice.data, std=twice.std, cull=cull)


def deliver(folder, *model_sets, maps=MAPS, survey=SURVEY):
    """Run every deliverable stage, and return the folder in which their results are gathered."""
    models, grids, entries = {}, {}, {}

    def run(name, action, **arguments):
        (folder / name).mkdir()
        action(job := Job(folder / name, folder, 1), **arguments)
        assert faults(job.output / "results", job.delivered) == []
        seal(job.output, {}, [], job.delivered)
        entries[name] = job.output
        for path in sorted((folder / name).glob("results/**/*.*")):
            published = folder / path.relative_to(folder / name)
            assert not published.exists(), "two stages write one file"
            published.parent.mkdir(parents=True, exist_ok=True)
            path.rename(published)
        return folder / name

    for one in model_sets:
        kind, entry = one.kind, folder / f"models_{one.kind}"
        entry.mkdir(parents=True)
        write_model_set(one, entry)
        models[kind] = entry
        run(f"xyz_{kind}", write_xyz_ascii, models=entry, survey=survey)
        given = {"models": entry, "maps": maps, "crs": survey.crs}
        by_depth = run(f"depth_grids_{kind}", grid_depths, **given)
        grids[kind] = run(f"grids_{kind}", grid_slices, by_depth=by_depth, **given)
        first = one is model_sets[0]
        run(f"points_{kind}", write_point_files, models=entry, survey=survey, survey_maps=first)
    label, main = SurveyLabel(survey.name, survey.crs), model_sets[0]
    if main.system is not None:
        write_with_system(main.system, soundings_of(main.models), folder)
        run("fates", map_fates, label=label, soundings=folder, models=models[main.kind])
    colours, smooth = ColourScale(minimum=1, maximum=1000), models[model_sets[0].kind]
    given = {"grids": grids, "smooth": smooth, "colours": colours, "survey": survey}
    run("containers", write_containers, models=models, grids=grids, maps=maps, survey=survey)
    for datum in ("depth", "elevation"):
        run(f"{datum}_images", colour_slices, datum=datum, **given)
    given = {"models": smooth, "grid": grids[main.kind], "colours": colours, "survey": survey}
    run("qgis_project", write_qgis, mapped=[*entries.values()], **given)
    return folder / "results"


def with_columns(model_set, **columns):
    return replace(model_set, models=replace(model_set.models, **columns))


@pytest.fixture(scope="session")
def smooth():
    return make_model_set()


@pytest.fixture(scope="session")
def results(tmp_path_factory, smooth):
    return deliver(tmp_path_factory.mktemp("survey"), smooth, make_model_set("sharp"))


@pytest.fixture(scope="session")
def synthetic():
    """The helpers above, for tests that need another survey than the usual one."""
    return SimpleNamespace(
        model_set=make_model_set,
        with_columns=with_columns,
        deliver=deliver,
        log_resistivity=log_resistivity,
        survey=SURVEY,
    )
