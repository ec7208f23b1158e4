"""Each kind of text table reads the same, however it was saved."""

import csv
import gzip
import io
import re
from dataclasses import dataclass

import numpy as np
import pytest

from aemcore.config.boreholes import BoreholeFile
from aemcore.config.data import Delivery
from aemcore.core.errors import InputError
from aemcore.readers.boreholes.reading import Collection
from aemcore.readers.colour_file import read_colour_file
from aemcore.readers.delivery import OpenDelivery
from aemcore.readers.field_logs import read_base_station, read_flight_notes
from aemcore.readers.survey.edits import SignedEdit, append_edits, read_edits
from aemcore.readers.text.table import read_table
from tests.support import sample_files as samples


@dataclass(frozen=True)
class Dialect:
    separator: str = ","
    decimal: str = "."
    encoding: str = "utf-8"
    line_end: str = "\n"
    quoting: int = csv.QUOTE_MINIMAL
    above: str = ""
    empty_columns: int = 0
    repeats_header: bool = False
    is_zipped: bool = False

    def saved(self, text):
        rows = [
            [cell.replace(".", self.decimal) for cell in row] + [""] * self.empty_columns
            for row in csv.reader(io.StringIO(text))
        ]
        rows[2:2] = [[], rows[0]] * self.repeats_header
        file = io.StringIO()
        options = {"delimiter": self.separator, "quoting": self.quoting, "lineterminator": "\n"}
        csv.writer(file, **options).writerows(rows)
        content = (self.above + file.getvalue()).replace("\n", self.line_end).encode(self.encoding)
        return gzip.compress(content) if self.is_zipped else content


DIALECTS = {
    "tabs": Dialect("\t"),
    "bars": Dialect("|"),
    "semicolons": Dialect(";"),
    "decimal commas": Dialect(";", ","),
    "quoted decimal commas": Dialect(",", ","),
    "all quoted": Dialect(quoting=csv.QUOTE_ALL),
    "Excel": Dialect(encoding="utf-8-sig", line_end="\r\n", empty_columns=2),
    "Danish Excel": Dialect(";", ",", "cp1252", "\r\n", above="sep=;\n"),
    "Unicode text": Dialect("\t", encoding="utf-16", line_end="\r\n"),
    "old Mac": Dialect(line_end="\r"),
    "titles": Dialect(above='Flight notes and action list\n\n"Final; checked, once\n'),
    "joined": Dialect(repeats_header=True),
    "gzip": Dialect(is_zipped=True),
}


def records(path):
    found = OpenDelivery(Delivery(files=[path]), samples.GEX, samples.CRS).read()[0]
    return found.data[0, 0], found.columns()


def base_station(path):
    time, field = read_base_station(path, None, None)
    return field[0], (time, field)


def flight_notes(path):
    notes = read_flight_notes(path)
    return notes.index[0], notes.to_dict()


def edits(path):
    found = read_edits(path)
    return found[0].edit.start, found


def collars(path):
    holes = Collection([BoreholeFile(file=path)], samples.CRS).holes
    return holes[1].easting, [vars(hole) for hole in holes]


def beds(path):
    (hole,) = Collection([BoreholeFile(file=path)], None).holes
    return hole.beds[0].bottom, (hole.name, hole.beds)


def log(path):
    found = Collection([BoreholeFile(file=path, name="A")], None).holes[0].log
    return 1 / found.conductivity[0], (found.top, found.bottom, found.conductivity)


# By reader: a clean file, and the first value in it
TABLES = {
    records: (samples.as_text(samples.contractor_table(), ",", ""), samples.voltages(1)[0, 0]),
    base_station: (
        "Date,Time,Mag\n2020-01-27,20:00:00,55550.5\n2020-01-27,20:00:01,55551\n",
        55550.5,
    ),
    flight_notes: (
        'Flight,Wind,Remark\n20200131.01,calm,"Fog; then, sun"\n20200201,gusts,Bø\n',
        20200131.01,
    ),
    edits: (
        'action,line,start,reason\nremove,100101,10.5,"Bø; wet, low"\nchecked,100201,,\n',
        10.5,
    ),
    collars: ("name,x,y,elevation\nBø 1,1900000.5,5570000,50.5\nB2,1900100,5570200,7\n", 1900000.5),
    beds: ('name,from,to,lithology\nBø 1,0,4.5,sand\nBø 1,4.5,9,"clay, blue"\n', 4.5),
    log: ("Depth (m),Resistivity (ohm m)\n0.5,100.5\n1.5,1250.5\n2.5,20\n", 100.5),
}
CASES = [(read, name, dialect) for read in TABLES for name, dialect in DIALECTS.items()]
# Edits and notes are free text, which blanks do not separate.
CASES += [(read, "blanks", Dialect(" ")) for read in (records, base_station, collars, beds, log)]


@pytest.mark.parametrize(
    ("read", "dialect"),
    [pytest.param(read, dialect, id=f"{read.__name__}, {name}") for read, name, dialect in CASES],
)
def test_each_kind_of_table_reads_the_same_in_each_dialect(save, read, dialect):
    text, first = TABLES[read]
    value, content = read(save("saved.csv", dialect.saved(text)))
    assert value == pytest.approx(first, rel=1e-5, abs=0)
    np.testing.assert_equal(content, read(save("clean.csv", text))[1])


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
def test_edits_can_be_added_in_each_dialect(save, dialect):
    path = save("a.edits.csv", dialect.saved(TABLES[edits][0]))
    before = read_edits(path)
    added = SignedEdit(before[0].edit.model_copy(update={"action": "dismiss"}), "Jo", "", "a|b; c")
    append_edits(path, [added])
    assert read_edits(path) == [*before, added]


@pytest.mark.parametrize("name", ["tabs", "semicolons", "all quoted", "Excel", "Unicode text"])
def test_colours_read_the_same_in_each_dialect(save, name):
    """A colour file has no header, and a comma in it always separates."""
    table = read_colour_file(save("a.txt", DIALECTS[name].saved("1.5,0,0,255\n10,255,0,0\n")))
    assert (table.values.tolist(), table.colours.tolist()) == ([1.5, 10], [[0, 0, 1], [1, 0, 0]])


def test_a_failed_formula_among_colours_is_no_comment(save):
    with pytest.raises(InputError, match=r"line 2: '#DIV' is no number"):
        read_colour_file(save("a.txt", "# Note! 3 colours\n#DIV/0!,0,0,255\n5,0,9,0\n10,255,0,0\n"))


def names_a_hole(header):
    return "hole" in header.names


def test_a_table_keeps_its_titles_and_the_line_of_each_row(save):
    text = 'Site: Bø\nhole;"top\n(m)";note\n\nA;1;"wet\nloose"\n;;\nB;2;6" pipe;more\n'
    table = read_table(save("a.csv", text), names_a_hole)
    assert (table.above, table.header.separator) == (["Site: Bø"], ";")
    assert table.header.names == ["hole", "top (m)", "note"]
    assert table.rows == {5: ["A", "1", "wet\nloose"], 8: ["B", "2", '6" pipe', "more"]}
    assert read_table(save("b.csv", "well,top\nA,1\n"), names_a_hole) is None


@pytest.mark.parametrize("rows", ['A,"wet,1\n', 'A,"wet,1\nB,"dry,2\n', 'A,"wet,"1\n'])
def test_a_stray_quote_that_would_hide_a_row_or_a_cell_is_refused(save, rows):
    with pytest.raises(InputError, match=re.escape("a.csv, line 2: is not valid CSV")):
        read_table(save("a.csv", f"hole,note,top\n{rows}"), names_a_hole)
