"""Borehole files are read rightly, or refused with the cause."""

import numpy as np
import pytest
from pyproj import Transformer

from aemcore.config.boreholes import Boreholes
from aemcore.core.boreholes import Bed
from aemcore.core.errors import InputError
from aemcore.readers.boreholes.reading import read_boreholes
from aemcore.readers.survey.loading import load_config

CRS, EAST, NORTH = "EPSG:2193", 1_900_000.0, 5_570_000.0
DEPTH = np.arange(0.25, 20, 0.5)
OHM_M = np.where(DEPTH < 10, 100.0, 20.0)
PLACE = f"X.M {EAST} :\nY.M {NORTH} :\n"


def las(depth=DEPTH, values=OHM_M, curve="RES.OHMM", unit="M", well=PLACE, wrap="NO"):
    gap = "\n" if wrap == "YES" else " "
    rows = "".join(f"{d}{gap}55 {v}\n" for d, v in zip(depth, values, strict=True))
    return (
        f"~Version\nVERS. 2.0 :\nWRAP. {wrap} :\n~Well\nSTRT.{unit} {depth[0]} :\n"
        f"STOP.{unit} {depth[-1]} :\nNULL. -1234.5 :\nWELL. 007 :\n{well}"
        f"~Curve\nDEPT.{unit} :\nGR.API :\n{curve} :\n~A\n{rows}"
    )


def con(heading="Depth(m) Conductivity(mS/m)", values=1000 / OHM_M):
    rows = "".join(f"{d} {v}\n" for d, v in zip(DEPTH, values, strict=True))
    return f"Bore: 007\nEasting: {EAST}\nNorthing: {NORTH}\nElevation: 50\n{heading}\n{rows}"


@pytest.fixture
def read(tmp_path):
    def read(*texts, **keys):
        files = [tmp_path / f"file{number}.txt" for number in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text, encoding="utf-8")
        return read_boreholes(Boreholes(files=[{"file": files[0], **keys}, *files[1:]]).files, CRS)

    return read


def elsewhere(crs):
    return Transformer.from_crs(CRS, crs, always_xy=True).transform(EAST, NORTH)


SAME_LOG = {
    "plain": (las(), {}),
    "wrapped": (las(wrap="YES"), {}),
    "upwards": (las(DEPTH[::-1], OHM_M[::-1]), {}),
    "negative depths": (las(-DEPTH), {}),
    "feet": (las(DEPTH / 0.3048, unit="F"), {}),
    "mS/m": (las(values=1000 / OHM_M, curve="COND.MS/M"), {}),
    "mmho": (las(values=1000 / OHM_M, curve="CILD.MMHO/M"), {}),
    "corrected unit": (las(values=1000 / OHM_M), {"unit": "mS/m"}),
    "nulls": (las(values=np.r_[100, -1234.5, -999.25, 0, np.nan, OHM_M[5:]]), {}),
    "bushing": (las(DEPTH + 3, well=PLACE + "LMF. KB :\nEKB.M 53 :\nEGL.M 50 :\n"), {}),
    "degrees": (las(well="LONG.DEG {} :\nLATI.DEG {} :\n".format(*elsewhere(4326))), {}),
    "own CRS": (las(well="X. {} :\nY. {} :\nEPSG. 32760 :\n".format(*elsewhere(32760))), {}),
    "given place": (las(well=""), {"position": elsewhere(4326), "crs": "EPSG:4326"}),
    "con": (con(), {}),
    "con in ohm m": (con("Depth (m) Resistivity (ohm m)", OHM_M), {}),
}


@pytest.mark.parametrize(("text", "keys"), SAME_LOG.values(), ids=SAME_LOG)
def test_every_spelling_gives_the_same_log(read, text, keys):
    (hole,) = read(text, **keys)
    assert hole.name == "007"
    assert (hole.easting, hole.northing) == pytest.approx((EAST, NORTH), abs=0.01)
    means = hole.log.layer_conductivity(np.array([0.0, 8, 12, 19, 30]))
    np.testing.assert_allclose(means, [0.01, 0.03, 0.05, np.nan, np.nan])


COLLARS = f"Hole ID,Easting,Northing,RL,Depth\nA 1,{EAST},{NORTH},50,30\n"
BEDS = "name,from,to,unit\nA 1,0,4,sand\n"
REFUSED = {
    "name of a conductivity": [las(curve="COND.OHMM")],
    "name of a resistivity": [las(curve="RES.MS/M")],
    "has no unit": [las(curve="RES.")],
    "which no ground has": [con("Depth(m) Conductivity(S/m)", 10_000 / OHM_M)],
    "several curves .* LLS, RES": [las().replace("GR.API", "LLS.OHMM")],
    "no curve of resistivity": [las(curve="SP.MV")],
    "0 positive values": [las(values=np.full(40, -1234.5))],
    "line 35: the depths turn back": [las(np.r_[DEPTH[:19], 1, DEPTH[20:]])],
    "not elevations": [las(10 - DEPTH)],
    "STRT is in M": [las().replace("DEPT.M", "DEPT.FT")],
    "line 17: has 2 values": [las().replace("0.75 55", "0.75", 1)],
    "'1O0' is no number": [las().replace("100.0", "1O0", 1)],
    "'007' has no position": [las(well="")],
    "no ~A section": [las().partition("~A")[0]],
    "has the log of '007' too": [las(), con()],
    "lies 1,000 m from": [las(), f"name,x,y\n007,{EAST + 1000},{NORTH}\n"],
    "line 3: .* reversed": [COLLARS, BEDS + "A 1,9,4,clay\n"],
    "line 3: .* overlaps": [COLLARS, BEDS + "A 1,3,9,clay\n"],
    "Did you mean 'A 1'": [COLLARS, BEDS + "A1,4,9,clay\n"],
    "'to' has no unit": [COLLARS, BEDS.replace("from", "from_ft")],
    "not swapped": ["name,longitude,latitude\nA,-40,176\n"],
    "decimals or thousands": [COLLARS, BEDS + 'A 1,4.5,"1,200",clay\n'],
    "no header row": ["1,2,3\n"],
}


@pytest.mark.parametrize(("cause", "texts"), REFUSED.items(), ids=list(REFUSED))
def test_a_fault_is_refused_with_its_cause(read, cause, texts):
    with pytest.raises(InputError, match=rf"file\d.txt.*{cause}"):
        read(*texts)


def test_tables_in_feet_and_another_crs_join_a_log_by_name(read):
    in_feet = "+proj=utm +zone=60 +south +datum=WGS84 +units=us-ft"
    collars = "Well;X;Y;Elevation (ft)\n007;{};{};100\n".format(*elsewhere(in_feet))
    beds = "Well;From;To;Lithology\n;ft;ft;\n007;10;20,5;Clay\n007;0;10;sand\n007;30;40;clay\n"
    (hole,) = read(collars, beds, las(well=""), crs=in_feet)
    assert (hole.easting, hole.northing, hole.elevation) == pytest.approx((EAST, NORTH, 30.48))
    assert hole.beds[:2] == (Bed(0, 3.048, "sand"), Bed(3.048, 20.5 * 0.3048, "Clay"))
    assert hole.beds[2].lithology == "Clay"
    assert hole.depth == 20


def test_a_gap_in_a_log_is_not_bridged(read):
    kept = (DEPTH < 4) | (DEPTH > 16)
    (hole,) = read(las(DEPTH[kept], OHM_M[kept]))
    means = hole.log.layer_conductivity(np.array([0.0, 4, 16]))
    np.testing.assert_allclose(means, [0.01, np.nan, 0.05])


def test_files_are_bare_paths_patterns_or_keys(tmp_path):
    for name in ("a.las", "b.LAS"):
        (tmp_path / name).touch()
    (tmp_path / "survey.yaml").write_text(
        "survey: {name: S, crs: 'EPSG:2193'}\ndata: {files: [d.xyz]}\n"
        "boreholes: {files: [c.con, {file: '*.las', unit: mS/m}]}\n"
    )
    files = load_config(tmp_path / "survey.yaml").boreholes.files
    assert [(given.file, given.unit) for given in files] == [
        (tmp_path / "c.con", None),
        (tmp_path / "a.las", "mS/m"),
        (tmp_path / "b.LAS", "mS/m"),
    ]


def test_names_match_in_any_spelling_and_descriptions_may_span_lines(read, caplog):
    collars = f"name,x,y,dip\n\u014cte,{EAST},{NORTH},-60\n"
    beds = 'name,from,to,unit,note\nO\u0304TE,0,4,sand.,"wet,\nloose"\n\u014cte,4,9,clay,6" pipe\n'
    (hole,) = read(collars, beds)
    assert hole.beds == (Bed(0, 4, "sand"), Bed(4, 9, "clay"))
    assert "inclined" in caplog.text


def test_words_in_a_header_give_way_to_a_collar(read, caplog):
    (hole,) = read(las(well="LATI. 39 56 S :\nEGL.M unknown :\n"), COLLARS.replace("A 1", "007"))
    assert (hole.easting, hole.elevation) == (EAST, 50)
    assert "no plain number" in caplog.text
