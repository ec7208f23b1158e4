"""Full-page sections keep the scale that they state, and mark what crosses them."""

from dataclasses import replace
from math import ceil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aemcore.config.figures import Geography, SectionLayout
from aemcore.drawing.section_panel import Profile, paint_section
from aemcore.drawing.section_sheet import SEPARATE_GAP
from aemcore.drawing.sheet import Sheet
from aemcore.drawing.tracks import Trace
from aemcore.products.sections.overlays import Crossings
from aemcore.products.sections.pages import PAGE_ROOM, SectionPages, plan_pages
from aemcore.products.subject import Subject
from tests.figures.test_geography import X, Y, at, write_layer
from tests.figures.test_geometry import KEY, colour_of, pixel_at
from tests.support.delivered import deliver_in

TRACE = Trace("A", X + np.array([0.0, 9000]), Y + np.zeros(2))
SECTION = Profile(
    distance=np.array([0.0, 4500, 9000]),
    spacing=4500,
    ground=np.full(3, 50.0),
    tops=np.array([[0.0, 10], [0, 30], [0, 60]]),
    values=np.array([[2.0, 200]] * 3),
    doi=np.full(3, 80.0),
)


def test_each_column_may_have_boundaries_of_its_own():
    picture = paint_section(SECTION, KEY, SECTION.distance, np.array([30.0, 0]))
    expected = [[200, 2, 2], [200, 200, 2]]
    assert np.array_equal(picture[..., :3], [[colour_of(v) for v in row] for row in expected])


@given(
    length=st.floats(1, 2e5),
    relief=st.floats(10, 3000),
    kinds=st.integers(1, 3),
    exaggeration=st.none() | st.floats(0.1, 1000),
    panel_length=st.none() | st.floats(100, 1e5),
)
def test_the_panels_hold_the_whole_path_and_fit_the_page(
    length, relief, kinds, exaggeration, panel_length
):
    layout = SectionLayout(exaggeration=exaggeration, panel_length=panel_length)
    plan = plan_pages(length, relief, kinds, layout)
    assert plan.stretches == ceil(length / plan.panel_length - 1e-6) or plan.stretches == 1
    assert plan.stretches * plan.panel_length > length * 0.999999
    used = plan.panels_a_page * (plan.panel_height + SEPARATE_GAP)
    assert (PAGE_ROOM / 2 if exaggeration else PAGE_ROOM) - 1e-6 < used < PAGE_ROOM + 1e-6


def test_a_long_section_has_the_chosen_depth_and_exaggeration(invent, label, tmp_path, monkeypatch):
    sheets, save = [], Sheet.save
    monkeypatch.setattr(
        Sheet, "save", lambda sheet, *a: sheets.append((sheet, a[-1])) or save(sheet, *a)
    )
    layout = SectionLayout(depth=120, exaggeration=5, panel_length=4000, below_doi="blank")
    subject = Subject(replace(label, vertical_datum="AHD"), deliver_in(tmp_path), invent()[1])
    sections = {"Layered model": replace(SECTION, spacing=2000)}
    (figure,) = SectionPages(subject, KEY, layout).draw(TRACE, sections, ("a", "A", ""))
    assert (figure.file, figure.caption) == ("figures/sections/path_a.png", "A.")
    ((sheet, footer),), page = sheets, tmp_path / "results" / figure.file
    assert "exaggeration 5. Elevations: vertical datum AHD." in footer
    for part in (1, 2, 3):
        panel = sheet.panels[f"Layered model, part {part} of 3"]
        across, up = np.diff(panel.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
        assert (up / across, panel.get_ylim()[0]) == pytest.approx((5, -70))
        assert panel.get_xlim() == (4000 * part - 5000, 4000 * part - 1000)
    down = [pixel_at(page, panel, 8830, level) for level in (-7, -13, -45)]
    assert down == [colour_of(2), colour_of(200), (255, 255, 255)]


def test_ties_and_faults_cross_a_section_but_a_weaving_repeat_does_not(label, tmp_path):
    fault = write_layer(
        tmp_path / "f.geojson", ("Wakarara", "LineString", [at(700, -50), at(700, 50)])
    )
    layers = [{"file": fault, "label": "name", "colour": "red", "on_sections": True}]
    along = np.arange(0, 9000, 30.0)
    others = [
        Trace("tie", X + np.array([2000.0, 3000]), Y + np.array([-500.0, 500])),
        Trace("repeat", X + along, Y + 5 * np.sin(along / 200)),
        Trace("one sounding", np.array([X + 10.0]), np.array([Y + 0.0])),
    ]
    crossings = Crossings(replace(label, geography=Geography(layers=layers)), [TRACE, *others])
    found = [(round(distance), name) for distance, name, _ in crossings.along(TRACE)]
    assert found == [(700, "Wakarara"), (2500, "tie")]
