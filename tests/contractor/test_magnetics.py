from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import ppigrf
import pytest
from pyproj import Transformer

from aemcore.apps.setup.description import describe
from aemcore.config.contractor import Magnetics
from aemcore.config.data import LineClasses
from aemcore.config.simulation import Simulation
from aemcore.core.errors import InputError
from aemcore.core.tables import Records
from aemcore.physics.igrf import reference_field
from aemcore.products.contractor.levelling import corrugation
from aemcore.products.contractor.magnetics import BaseReadings, clean, diurnal, process_magnetics
from aemcore.readers.field_logs import read_base_station
from aemcore.simulation.earth import CRS, Block, Earth, to_block
from aemcore.simulation.flight import BASE_CONSTANT, Magnetometer, Track, fly, plan_lines


def flown(seed, lines=24, length=6000):
    """Records with no voltages, their base station and the true anomaly."""
    plan = plan_lines(Simulation(seed=seed, lines=lines, line_length=length))
    sensor, earth = Magnetometer(Block(length, (lines - 1) * 250), seed, 1.0), Earth(seed)
    tracks = [fly(line, earth, seed) for line in plan]
    whole = Track.concatenate(tracks)
    kept = ("line", "fid", "time", "easting", "northing", "elevation", "altitude")
    records = Records(
        **{name: getattr(whole, name) for name in kept},
        data=np.empty((len(whole), 0)),
        magnetic=np.concatenate([sensor.readings(t, sensor.anomaly(t)) for t in tracks]),
    )
    return records, BaseReadings(*sensor.base_station(plan), BASE_CONSTANT), sensor.anomaly(whole)


def striping(records, error):
    """The RMS step in the error from each line to the next."""
    along = to_block(records.easting, records.northing)[0]
    places = np.linspace(100, along.max() - 100, 100)
    profiles = [np.interp(places, along[r], error[r], period=1e9) for _, r in records.lines()]
    return np.sqrt(np.mean(np.diff(profiles, axis=0) ** 2))


def recovery(seed, **size):
    """The RMS error in nT, the share of striping removed, and that of the amplitude kept."""
    records, station, truth = flown(seed, **size)
    found = process_magnetics(records, [station], Magnetics(), LineClasses(), CRS)
    reduced, levelled = found.values["TMI_IGRF"], found.values["TMI_IGRF_MLEV"]
    before, after = (each - found.mean_igrf - truth for each in (reduced, levelled))
    removed = 1 - striping(records, after) / striping(records, before)
    return np.sqrt(np.mean(after**2)), removed, np.ptp(levelled) / np.ptp(truth)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_anomaly_is_recovered_and_the_stripes_are_removed(seed):
    error, removed, kept = recovery(seed)
    assert error < 2 and removed > 0.8 and 0.9 < kept < 1.1


def test_each_direction_and_block_is_levelled_alone(caplog):
    first, station, _ = flown(1, lines=8, length=2000)
    east, north = first.easting.mean(), first.northing.mean()
    turned = replace(
        first,
        line=first.line + 100_000,
        easting=east + 9000 + (first.northing - north),
        northing=north - (first.easting - east),
    )
    both = Records.concatenate([first, turned])
    found = process_magnetics(both, [station], Magnetics(), LineClasses(), CRS)
    assert sorted(round(np.degrees(group.bearing)) for group in found.groups) == [15, 105]
    assert [group.spacing for group in found.groups] == pytest.approx([250, 250], abs=10)
    settings = Magnetics(blocks=[["100101-100501"]])
    found = process_magnetics(both, [station], settings, LineClasses(), CRS)
    assert sorted(len(group.lines) for group in found.groups) == [5, 8]
    assert "leaves out: 100601, 100701, 100801" in caplog.text


def test_the_filter_passes_only_short_waves_across_the_lines():
    across, along = 2 * np.pi * 50.0 * np.indices((80, 80))
    for wave, gain in ((across / 500, 256 / 257), (across / 1000, 0.5), (along / 500, 0)):
        assert corrugation(np.cos(wave), 50.0, 1000.0) == pytest.approx(
            gain * np.cos(wave), abs=1e-9
        )


def test_igrf_at_wairarapa_is_the_reports_and_ppigrfs():
    """The places are the ends of the report's two longest tie lines' extents."""
    east = np.linspace(1_782_580.0, 1_824_759.0, 9)
    north, when = np.linspace(5_416_344.0, 5_462_709.0, 9), datetime(2023, 2, 14, tzinfo=UTC)
    field = reference_field(CRS, np.full(9, when.timestamp()), east, north, np.full(9, 150.0))
    assert field.mean() == pytest.approx(55_577, abs=100)
    degrees = Transformer.from_crs(CRS, 4326, always_xy=True).transform(east, north)
    direct = np.linalg.norm(ppigrf.igrf(*degrees, 0.15, when.replace(tzinfo=None)), axis=0)[0]
    assert field == pytest.approx(direct, abs=0.02)


def test_spikes_and_dropouts_go_and_gaps_stay_blank():
    time = np.r_[np.arange(0, 60, 0.02), np.arange(100, 160, 0.02)]
    field = 55_000 + 3 * time
    field[[0, 500, 501, 2999]] += 300
    field[900] = 0
    cleaned = clean(time[::-1], field[::-1], 3.0, np.array([2, 10, 18, 58, 80, 130.0]))
    expected = [55_006, 55_030, 55_054, 55_174, np.nan, 55_390]
    assert cleaned == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_each_base_station_brings_its_own_constant():
    seconds = np.arange(100.0)
    stations = [
        BaseReadings(seconds, np.full(100, 55_570.0), 55_560),
        BaseReadings(seconds + 1000, np.full(100, 55_396.0), 55_401),
    ]
    base, constant = diurnal(stations, 10.0, np.array([50, 500, 1050.0]))
    assert base - constant == pytest.approx([10, np.nan, -5], nan_ok=True)


def test_a_base_station_on_another_clock_is_refused():
    records, station, _ = flown(1, lines=1, length=600)
    late = replace(station, time=station.time + 13 * 3600)
    settings = Magnetics(base_stations=[{"file": "base.csv"}])
    with pytest.raises(InputError, match=r"base\.csv.*2020-01-27T20:00:00 UTC"):
        process_magnetics(records, [late], settings, LineClasses(), CRS)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Date,Time,Mag\n2023-02-14,01:00:00,55560.5\n2023-02-14,01:00:01,*\n", None),
        ("\ufeffDATE;TIME;nT\r\n14.02.2023;01:00:00;55560,5\r\n14.02.2023;01:00:01;0,0\r\n", "NT"),
        ("/ Date Time BMAG\n20230214 010000.0 55560.5\n", "BMAG"),
        ("2023 log 1\nDate,Time,Mag (nT)\ny-m-d,UTC time,nT\nFeb 14 2023,01:00:00,55560.5\n", None),
        (
            "Time zone: UTC\nLat 41.2 Lon 175.6\nDATE TIME DOY EYRF |\n"
            "2023-02-14 01:00:00.000 045 55560.5\n",
            "EYRF",
        ),
    ],
)
def test_a_base_station_is_read_as_people_save_it(tmp_path, text, column):
    (path := tmp_path / "base.txt").write_bytes(text.encode())
    time, field = read_base_station(path, column, None)
    assert (list(time), list(field)) == (
        [datetime(2023, 2, 14, 1, tzinfo=UTC).timestamp()],
        [55560.5],
    )
    assert describe(path)["records"] >= 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Time,F\n2023-02-14,01:00:00,55560\n", "no column 'Mag'"),
        ("Reading,Mag\n1,55560\n", "has no time"),
        ("Time,Mag\n01:00:00,55560\n", "no row has a date"),
        ("Date,Time,Mag\n2023-02-14,01:00:00,55.56\n", "in nT"),
    ],
)
def test_a_bad_base_station_is_explained(tmp_path, text, message):
    (path := tmp_path / "base.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_base_station(path, None, None)
