"""Borehole files are read rightly, or refused with the cause."""

import csv
import re
import zipfile

import numpy as np
import pytest
from pyproj import Transformer

from aemcore.config.boreholes import Boreholes
from aemcore.core.boreholes import Bed
from aemcore.core.errors import InputError
from aemcore.pipeline.job import Job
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


def with_curve(depth, heading, values):
    head, rows = las(depth).replace("GR.API :", heading).split("~A\n")
    rows = (row.replace(" 55 ", f" {v} ") for row, v in zip(rows.splitlines(), values, strict=True))
    return f"{head}~A\n" + "\n".join(rows)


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
    "null in words": (las(values=[100, "****", *OHM_M[2:]]).replace("-1234.5", "****"), {}),
    "bushing in words": (
        las(DEPTH + 3, well=PLACE + "DREF. KELLY BUSHING :\nEKB.M 53 :\nEGL.M 50 :\n"),
        {},
    ),
    "height over the ground": (
        las(DEPTH + 1, well=PLACE + "LMF. casing :\nEREF.M 1 :\nEGL.M 95 :\n"),
        {},
    ),
    "over a datum": (las(DEPTH + 1, well=PLACE + "LMF. TOC :\nPDAT. GL :\nAPD.M 1 :\n"), {}),
    "below sea level": (
        las(DEPTH - 15, well=PLACE + "EGL.M 15 :\n").replace("DEPT.", "TVDSS."),
        {},
    ),
    "elevations": (las(50 - DEPTH, well=PLACE + "EGL.M 50 :\n").replace("DEPT.", "ELEV."), {}),
    "measuring point": (las(DEPTH + 1, well=PLACE + "MP. top of PVC :\nMPH.M 1 :\n"), {}),
    "level by description": (
        las(50 - DEPTH, well=PLACE + "EGL.M 50 :\n").replace("DEPT.M :", "DEPT.M : reduced level"),
        {},
    ),
    "datum by description": (
        las(well="LONG. {} : NZGD49\nLATI. {} : NZGD49\n".format(*elsewhere(4272))),
        {},
    ),
    "vertical depths": (with_curve(2 * DEPTH, "TVD.M :", DEPTH), {}),
    "deviation": (with_curve(2 * DEPTH, "DEVI.DEG :", 60 + 0 * DEPTH), {}),
    "beside the water's": (with_curve(DEPTH, "R1.OHMM : fluid resistivity", 5 + 0 * DEPTH), {}),
    "beside a shallow one": (with_curve(DEPTH, "LLS.OHMM :", 5 + 0 * DEPTH), {}),
    "another zone": (
        las(well="X. {} :\nY. {} :\nGDAT. WGS84 :\nZONE. 60H :\n".format(*elsewhere(32760))),
        {},
    ),
    "old datum": (
        las(well="LONG. {} :\nLATI. {} :\nGDAT. NZGD49 :\n".format(*elsewhere(4272))),
        {},
    ),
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
    r"RES\(FL\) are of the fluid": [las(curve="RES(FL).OHM-M")],
    "PR are of the fluid in the hole, or a point": [las(curve="PR.OHM/M")],
    "zero of its depths 108.0 m above": [
        las(well=PLACE + "DREF. KB :\nEREF.M 158 :\nEGL.M 50 :\n")
    ],
    "count from sea level": [las().replace("DEPT.", "TVDSS.")],
    "hold the `lithology`. Its columns are 'name', 'from', 'to', 'code'": [
        BEDS.replace("unit", "code")
    ],
    "no curve of resistivity": [las(curve="SP.MV")],
    "0 positive values": [las(values=np.full(40, -1234.5))],
    "line 35: the depths turn back": [las(np.r_[DEPTH[:19], 1, DEPTH[20:]])],
    "not elevations": [las(10 - DEPTH)],
    "STRT is in M": [las().replace("DEPT.M", "DEPT.FT")],
    "line 17: .* 2 values": [las().replace("0.75 55", "0.75", 1)],
    "'1O0' in RES is no number": [las().replace("100.0", "1O0", 1)],
    "'007' has no position": [las(well="")],
    "no ~A section": [las().partition("~A")[0]],
    "lies 1,000 m from": [las(), f"name,x,y\n007,{EAST + 1000},{NORTH}\n"],
    "line 3: .* reversed": [COLLARS, BEDS + "A 1,9,4,clay\n"],
    "line 3: .* overlaps": [COLLARS, BEDS + "A 1,3,9,clay\n"],
    "Did you mean 'A 1'": [COLLARS, BEDS.replace("A 1", "A1")],
    "'to' has no unit": [COLLARS, BEDS.replace("from", "from_ft")],
    "not swapped": ["name,longitude,latitude\nA,-40,176\n"],
    "decimals or thousands": [COLLARS, BEDS + 'A 1,4,"1,200",clay\n'],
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
    assert [bed.lithology for bed in hole.beds] == ["sand", "clay"]
    assert hole.beds[1].bottom == pytest.approx(9 * np.sin(np.radians(60)))
    assert "Inclined" in caplog.text


def test_words_in_a_header_give_way_to_a_collar(read, caplog):
    (hole,) = read(las(well="LATI. 39 56 S :\nEGL.M unknown :\n"), COLLARS.replace("A 1", "007"))
    assert (hole.easting, hole.elevation) == (EAST, 50)
    assert "no plain number" in caplog.text


SAME_BEDS = {
    "unit in a column": [
        "name,from,to,lithology,depth_unit\nA 1,0,10,sand,ft\nA 1,10,20,clay,ft\n"
    ],
    "unit in a title": [
        "All depths in feet\nname,from,to,lithology\nA 1,0,10,sand\nA 1,10,20,clay\n"
    ],
    "unit in a name": ["name,from_ft_bgs,to_ft_bgs,lithology\nA 1,0,10,sand\nA 1,10,20,clay\n"],
    "unit in a footer": [
        "name,from,to,unit\nA 1,0,10,sand\nA 1,10,20,clay\nNote: all depths are in feet\n"
    ],
    "bases alone": ["name,to,lithology\nA 1,3.048,sand\nA 1,6.096,clay\n"],
    "tops alone": ["name,top,lithology\nA 1,0,sand\nA 1,3.048,clay\nA 1,6.096,\n"],
    "elevations": [
        "name,top (m asl),base (m asl),lithology\nA 1,50,46.952,sand\nA 1,46.952,43.904,clay\n"
    ],
    "a repeated row": [
        "name,from,to,unit\nA 1,0,3.048,sand\nA 1,0,3.048,sand\nA 1,3.048,6.096,clay\n"
    ],
    "a name once": ["name,from,to,unit\nA 1,0,3.048,sand\n,3.048,6.096,clay\n"],
    "a survey of the hole": [
        "name,from,to,unit\nA 1,0,6.096,sand\nA 1,6.096,12.192,clay\n",
        "name,depth,dip\nA 1,0,-30\nA 1,20,-30\n",
    ],
}


def assert_sand_over_clay(hole):
    assert [bed.lithology for bed in hole.beds] == ["sand", "clay"]
    ends = [(bed.top, bed.bottom) for bed in hole.beds]
    np.testing.assert_allclose(ends, [(0, 3.048), (3.048, 6.096)], atol=1e-9)


@pytest.mark.parametrize("texts", SAME_BEDS.values(), ids=SAME_BEDS)
def test_every_spelling_gives_the_same_beds(read, texts):
    assert_sand_over_clay(*read(*texts, COLLARS))


def test_columns_are_named_in_the_settings(read):
    text = "Ref,a_ft,b_ft,Texture,What\nA 1,0,10,x,sand\nA 1,10,20,x,clay\n"
    columns = {"name": "ref", "from": "a_ft", "to": "b_ft", "lithology": "What"}
    assert_sand_over_clay(*read(text, COLLARS, columns=columns))


def test_a_workbook_has_its_collars_and_beds_on_two_sheets(tmp_path):
    tables = {"Collars": COLLARS, "Beds": SAME_BEDS["unit in a title"][0]}
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def cell(text):
        is_number = text.replace(".", "").isdecimal()
        return (
            f"<c><v>{text}</v></c>" if is_number else f'<c t="inlineStr"><is><t>{text}</t></is></c>'
        )

    with zipfile.ZipFile(tmp_path / "holes.xlsx", "w") as book:
        sheets = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in tables)
        book.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns:r="{kind}"><sheets>{sheets}</sheets></workbook>',
        )
        links = (
            f'<Relationship Id="{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>'
            for n in tables
        )
        book.writestr(
            "xl/_rels/workbook.xml.rels", f"<Relationships>{''.join(links)}</Relationships>"
        )
        whole = f'<Relationship Id="a" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
        book.writestr("_rels/.rels", f"<Relationships>{whole}</Relationships>")
        for name, text in tables.items():
            rows = "".join(
                f"<row>{''.join(map(cell, r.split(',')))}</row>" for r in text.splitlines()
            )
            book.writestr(
                f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
            )
    assert_sand_over_clay(*read_boreholes(Boreholes(files=tmp_path / "holes.xlsx").files, CRS))


def test_a_bushing_is_set_against_the_ground_of_a_collar(read):
    (hole,) = read(las(DEPTH + 8, well="DREF. KB :\nEREF.M 58 :\n"), COLLARS.replace("A 1", "007"))
    assert (hole.log.top[0], hole.log.bottom[-1]) == (0, 20)


def test_points_part_thousands_where_commas_mark_decimals(read):
    (hole,) = read("name;depth (m);conductivity (uS/cm)\nA 1;0,5;50\nA 1;1,5;1.250\n", COLLARS)
    np.testing.assert_allclose(hole.log.conductivity, [0.005, 0.125])


def test_collars_may_have_other_columns_and_positions_of_any_kind(read, caplog):
    east, north = elsewhere(4272)
    minutes = f"{int(-north)} {-north % 1 * 60:.6f} S"
    rows = [f"A,{EAST},{NORTH},,,,9,good", f"B,,,{east},{minutes},NZGD49,9,dry", "C,,,,,,9,lost"]
    header = "name,easting,northing,longitude,latitude,datum,depth,condition"
    holes = read("\n".join([header, *rows, f"Total,{EAST},{NORTH},,,,27,"]))
    np.testing.assert_allclose(
        [(h.easting, h.northing) for h in holes], [(EAST, NORTH)] * 2, atol=0.05, rtol=0
    )
    assert "Set aside" in caplog.text


@pytest.mark.parametrize(
    ("texts", "told"),
    [
        ([las(well=PLACE + "LMF. top of casing :\n")], "whose height is not known"),
        ([las(well=PLACE + "DSHF.M 2 : depth shift\n")], "Not understood, and so not used: DSHF"),
        ([las(well=PLACE + "GDAT. Ours :\n")], "datum 'Ours' is not understood"),
        ([las().replace("GR.API", "ILD.OHMM")], "ILD is used, as the deepest-reading of ILD, RES"),
        ([las(), con()], "has the log of '007' too"),
        ([COLLARS, BEDS + "A1,4,9,clay\n"], "Did you mean|'A1' has no position"),
    ],
)
def test_what_is_stated_and_not_used_is_told(read, caplog, texts, told):
    assert read(*texts)[0].depth
    assert re.search(told, caplog.text)


def test_one_bad_hole_is_set_aside_under_one_warning(tmp_path, caplog):
    rows = ['A,0,4,1½" gravel', "B,9,4,clay", "C,0,5,sand", "C,3,9,clay", "D,0,deep,clay"]
    text = "name,from,to,lithology,x,y\n" + "".join(f"{row},{EAST},{NORTH}\n" for row in rows)
    (tmp_path / "beds.csv").write_text(text, encoding="utf-8")
    job = Job(tmp_path, tmp_path, 1)
    holes = read_boreholes(Boreholes(files=tmp_path / "beds.csv").files, CRS, job.deliver)
    assert [hole.beds for hole in holes if hole.beds] == [(Bed(0, 4, '1½" gravel'),)]
    with job.delivered[0].path.open(encoding="utf-8") as file:
        aside = {row["borehole"]: row["line"] for row in csv.DictReader(file)}
    assert aside == {"B": "3", "C": "5", "D": "6"}
    assert len(caplog.records) == 1


def test_patterns_are_expanded_for_the_calibration_too(tmp_path):
    (tmp_path / "a.las").touch()
    (tmp_path / "survey.yaml").write_text(
        "survey: {name: S, crs: 'EPSG:2193'}\ndata: {files: [d.xyz]}\n"
        "calibration: {logs: [{files: ['*.las']}]}\n"
    )
    assert load_config(tmp_path / "survey.yaml").calibration.logs[0].files[0].file.name == "a.las"


@pytest.mark.parametrize(
    ("column", "cell", "told"),
    [
        ("Map", "NZMG", "Map (NZMG)"),
        ("Comments", "Read off an old card in NZGD49", "Comments (Read off"),
        ("Notes", "Depths measured from the platform", "Notes (Depths"),
        ("Total depth (ft)", "30", "though 'Total depth' of file0.txt is in feet"),
        ("Comments", "Good supply", ""),
    ],
)
def test_what_collars_state_in_passing_is_told_of(read, caplog, column, cell, told):
    collars = f"Hole,Easting,Northing,{column}\nB1,{EAST},{NORTH},{cell}\n"
    read(collars, "Hole,From,To,Lithology\nB1,0,3,sand\nB1,3,30,clay\n")
    assert told in caplog.text if told else not caplog.text


def test_a_row_of_spaced_angles_is_no_footnote(read):
    spaced = read("Hole,Latitude,Longitude\nB1,39 58 30 S,176 30 0 E\n")
    assert repr(spaced) == repr(read("Hole,Latitude,Longitude\nB1,-39.975,176.5\n"))
