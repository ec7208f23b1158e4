"""Things are drawn where they are, and in the colour that their value has on the key."""

import logging

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.patches import Rectangle
from PIL import Image

from aemcore.config.figures import ColourScale, Polyline, SectionLayout
from aemcore.drawing.colours import resistivity_key
from aemcore.drawing.map_sheet import Extent, MapSheet
from aemcore.drawing.section_panel import Profile, paint_section
from aemcore.drawing.sheet import DPI, Sheet
from aemcore.drawing.tracks import compass_ends, runs_backwards
from aemcore.products.sections.lines import draw_line_sections
from aemcore.products.sections.pages import (
    LINE_PAGE,
    SectionPages,
    draw_polyline_section,
    section_along,
)
from aemcore.products.subject import Subject
from tests.support.delivered import deliver_in

KEY = resistivity_key(ColourScale(minimum=1, maximum=1000))


def colour_of(value):
    """Worked out from the palette alone: three decades over its length."""
    return matplotlib.colormaps["viridis"](np.log10(value) / 3, bytes=True)[:3]


def pixel_at(path, axes, x, y):
    column, row = axes.transData.transform((x, y))
    with Image.open(path) as picture:
        return picture.getpixel((int(column), picture.height - 1 - int(row)))


def test_a_section_hangs_its_layers_from_the_ground_and_fades_them_below_the_doi():
    section = Profile(
        distance=np.array([0.0, 10, 100]),
        spacing=10,
        ground=np.array([50.0, 50, 80]),
        tops=np.array([0.0, 10, 30]),
        values=np.array([[2.0, 20, 200], [3, 30, 300], [5, 50, 500]]),
        doi=np.array([40.0, 40, 20]),
    )
    picture = paint_section(
        section, KEY, np.array([1.0, 9, 50, 97]), np.array([75.0, 55, 45, 30, 5])
    )
    opaque, faded = 255, 63
    assert picture[..., 3].T.tolist() == [
        [0, 0, opaque, opaque, faded],
        [0, 0, opaque, opaque, faded],
        [0, 0, 0, 0, 0],  # in the gap
        [opaque, faded, faded, faded, faded],
    ]
    for row, column, value in [(2, 0, 2), (3, 1, 30), (4, 1, 300), (0, 3, 5), (1, 3, 50)]:
        assert tuple(picture[row, column, :3]) == colour_of(value)


def test_a_raster_lies_north_up_and_is_blank_at_nan(label, tmp_path):
    extent = Extent(1000, 3000, 5000, 7000)
    with MapSheet(label, extent) as sheet:
        sheet.show_raster(np.array([[2, 20], [200, np.nan]]), extent, KEY)
        sheet.save_map(tmp_path / "map.png", "Map")
    corners = {(1130, 6870): colour_of(2), (2870, 6870): colour_of(20)}
    corners |= {(1130, 5130): colour_of(200), (2870, 5130): (255, 255, 255)}
    for place, colour in corners.items():
        assert pixel_at(tmp_path / "map.png", sheet.frame, *place) == pytest.approx(colour, abs=3)


@given(width=st.floats(0, 3e5), height=st.floats(0, 3e5))
def test_a_map_holds_the_survey_undistorted_and_its_scale_bar_is_true(label, width, height):
    with MapSheet(label, Extent(4e5, 4e5 + width, 6e6, 6e6 + height)) as sheet:
        corners = sheet.frame.transData.transform([(4e5, 6e6), (4e5 + width, 6e6 + height)])
        assert all(sheet.frame.bbox.contains(*corner) for corner in corners)
        across, up = np.diff(sheet.frame.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
        bar = sum(part.get_width() for part in sheet.figure.artists if isinstance(part, Rectangle))
        words = [text.get_text().split() for text in sheet.figure.texts]
    number, unit = next(pair for pair in words if pair[1:] in (["m"], ["km"]))
    assert across == pytest.approx(up)
    assert bar * DPI / across == pytest.approx(float(number) * {"m": 1, "km": 1000}[unit])


@pytest.mark.parametrize("with_soundings", [True, False])
def test_a_line_flown_westward_is_drawn_from_the_west(
    invent, label, tmp_path, monkeypatch, with_soundings
):
    soundings, (smooth,) = invent(lines=2, kinds=["smooth"])
    models, sheets, save = smooth.models, [], Sheet.save
    monkeypatch.setattr(Sheet, "save", lambda sheet, *a: sheets.append(sheet) or save(sheet, *a))
    models.resistivity[:] = 20
    models.resistivity[-5:] = 500  # the end of the second line, in the west
    subject = Subject(label, deliver_in(tmp_path), [smooth], soundings if with_soundings else None)
    lines = draw_line_sections(subject, LINE_PAGE, KEY)
    page = tmp_path / "results" / lines[100201]
    assert list(lines) == [100101, 100201]
    panel = sheets[-1].panels["Smooth model"]
    assert pixel_at(page, panel, 60, 170) == colour_of(500)
    assert pixel_at(page, panel, 1100, 170) == colour_of(20)
    assert pixel_at(page, panel, 525, 170) == (255, 255, 255)  # culled from 480 to 570 m


@given(degrees=st.integers(0, 359))
def test_exactly_one_direction_of_a_line_is_mirrored(degrees):
    east, north = (np.array([0, f(np.radians(degrees))]) for f in (np.sin, np.cos))
    assert runs_backwards(east, north) != runs_backwards(east[::-1], north[::-1])
    assert compass_ends(east, north) == compass_ends(east[::-1], north[::-1])[::-1]


def test_a_polyline_shows_the_nearest_model_within_reach(invent):
    _, (smooth, _) = invent()
    models = smooth.models
    path = [(1_890_100, 5_569_000), (1_890_100, 5_570_000), (1_891_100, 5_570_000)]
    section, offset = section_along(smooth, Polyline(name="A", points=path, max_distance=50))
    east = 1_890_100 + np.maximum(section.distance - 1000, 0)
    north = 5_569_000 + np.minimum(section.distance, 1000)
    apart = np.hypot(east[:, None] - models.easting, north[:, None] - models.northing)
    assert offset == pytest.approx(apart.min(axis=1)) and 49 < offset.max() <= 50
    assert (section.values == models.resistivity[apart.argmin(axis=1)]).all()


def test_a_polyline_that_misses_the_survey_is_warned_of(invent, label, tmp_path, caplog):
    swapped = Polyline(name="A", points=[(5_570_000, 1_890_000), (5_571_000, 1_891_000)])
    with caplog.at_level(logging.WARNING):
        subject = Subject(label, deliver_in(tmp_path), invent()[1])
        (page,) = draw_polyline_section(SectionPages(subject, KEY, SectionLayout()), swapped, "a")
    assert "[easting, northing]" in caplog.text and (tmp_path / "results" / page.file).is_file()


def test_the_users_matplotlib_settings_change_nothing(label, tmp_path):
    for name, settings in {"a": {}, "b": {"font.size": 20, "axes.facecolor": "red"}}.items():
        with matplotlib.rc_context(settings), MapSheet(label, Extent(0, 1, 0, 1)) as sheet:
            sheet.save_map(tmp_path / f"{name}.png", "Map")
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
