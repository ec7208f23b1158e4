import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from aemcore.report.document import Chapter, Document, Figure, Paragraph, Table, number_cell
from aemcore.report.fragments import read_fragment, write_fragment
from aemcore.report.html import write_html
from aemcore.report.pdf import write_pdf
from aemcore.report.run_chapters import files_chapter

NAME = "Ōtāne <b> &amp; {{ 1 }} <script>"
LONG = Table("Many rows.", ["Line", "Note"], [[f"{n:,}", f"note{n}"] for n in range(990, 1110)])
CHAPTERS = [
    Chapter(f"First {NAME}", [Paragraph(NAME), LONG, Table(NAME, [NAME], [[NAME]])]),
    Chapter(
        "Second",
        [Figure("figures/a #1.png", f"Upright {NAME}"), Figure("figures/b.png", "Wide", wide=True)],
        [Chapter("Inner", [Paragraph("Last words.", notice=True)])],
    ),
]
DOCUMENT = Document(NAME, "A subtitle", [Paragraph("Opening words.")], CHAPTERS)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.texts, self.tags = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags and self.tags[-1][0] != "style":
            self.texts.append(data)


@pytest.fixture(scope="module")
def picture(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "picture.png"
    Image.new("RGB", (300, 200), "teal").save(path)
    return path


@pytest.fixture(scope="module")
def page(picture):
    write_html(DOCUMENT, picture.with_name("index.html"), "report", lambda _: picture)
    return Page(picture.with_name("index.html"))


def pdf_pages(document, picture):
    """The text of each page, as Poppler reads it."""
    if shutil.which("pdftotext") is None:
        pytest.skip("Poppler's pdftotext is not installed")
    path = picture.with_name("report.pdf")
    write_pdf(document, path, lambda _: picture)
    text = subprocess.check_output(["pdftotext", "-layout", path, "-"], encoding="utf-8")
    return [" ".join(one.split()) for one in text.split("\f")[:-1]]


def test_the_page_is_offline_and_has_no_markup_from_its_text(page):
    assert "script" not in {tag for tag, _ in page.tags}
    links = {value for _, a in page.tags for key, value in a.items() if key in ("src", "href")}
    anchors = {f"#{attributes['id']}" for _, attributes in page.tags if "id" in attributes}
    assert links == anchors | {"../figures/a%20%231.png", "../figures/b.png"}
    assert NAME in page.texts


def test_the_pdf_has_the_same_words_as_the_page(page, picture):
    pages = pdf_pages(DOCUMENT, picture)
    numbers = {str(number + 1) for number in range(len(pages))}
    in_html = set(" ".join(page.texts).replace(f"{NAME}:", NAME).split())
    assert set(" ".join(pages).split()) - numbers - {"·"} == in_html - numbers
    assert pages[0].startswith(NAME)


def test_the_contents_give_the_true_pages(picture):
    pages = pdf_pages(DOCUMENT, picture)
    for heading in ("2 Second", "2.1 Inner"):
        number = int(re.search(rf"{heading} (\d+)", pages[0])[1])
        assert number > 2 and heading in pages[number - 1]


def test_a_cell_longer_than_a_page_is_kept_whole(picture):
    table = Table("Long.", ["No.", "Text"], [["1", "word " * 3000 + "Z" * 400]])
    text = " ".join(pdf_pages(Document("T", "S", [], [Chapter("C", [table])]), picture))
    assert (text.count("word"), text.count("Z")) == (3000, 400)


@given(text=st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=40))
def test_any_text_survives_storing_and_both_renderers(picture, text):
    chapters = [Chapter(text, [Paragraph(text), Table(text, [text], [[text]]), Figure("a", text)])]
    write_fragment(picture.parent, chapters)
    document = Document(text, text, [], read_fragment(picture.parent))
    write_html(document, picture.with_name("any.html"), "report", lambda _: picture)
    write_pdf(document, picture.with_name("any.pdf"), lambda _: picture)
    assert document.flattened() == Document(text, text, [], chapters).flattened()
    assert Page(picture.with_name("any.html")).texts.count(text) >= 5


def test_headings_tables_and_figures_are_numbered_in_order():
    numbers = [number for number, _ in DOCUMENT.flattened() if number]
    assert numbers == ["1", "Table 1", "Table 2", "2", "Figure 1", "Figure 2", "2.1"]


def test_numbers_are_formatted_and_recognised():
    cells = [number_cell(12345.678, 1), number_cell(-0.01), number_cell(float("nan"))]
    assert cells == ["12,345.7", "0", "\N{EN DASH}"]
    assert Table("", ["a", "b"], [[cell, "1, 2"] for cell in cells]).numeric == [True, False]


def test_files_of_a_kind_share_a_row_and_none_is_left_out():
    layers = [f"layers/{n}{suffix}" for n in range(3) for suffix in (".shp", ".dbf", ".prj")]
    (table,) = files_chapter([*layers, "A_V1.gpkg", "other/new.csv"]).blocks
    counts = {row[0]: row[1] for row in table.rows if not row[0].startswith(("report", "prov"))}
    assert counts == {"layers/*.shp": "3", "A_V1.gpkg": "1", "other/new.csv": "1"}
