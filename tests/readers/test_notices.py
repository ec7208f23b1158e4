"""A reader's notice has its place, a sentence for the client and a cure for the operator."""

import re

import pytest

from aemcore.core.notices import Concern, Gravity, collecting
from tests.support.damaged_files import run_case, targets

CONFIG_KEY = re.compile(r"\b(data|survey|system|inversion)\.[a-z]|`")
ORDER = re.compile(r"(^|[.?] )(Check|Correct|Give|Name|Set|Use|Write|Export|Remove|Add|Copy) ")


def test_a_bad_cell_is_a_gap_at_its_line(imported, table):
    table["HM_Z[30]"][2] = "1O"
    with collecting() as notices:
        imported(table)
    (notice,) = notices
    assert (notice.concern, notice.place) == (Concern.GAPS, "part0.xyz, line 4")
    assert "'1O' in HM_Z[30]" in notice.sentence
    assert "data.missing" in notice.cure


@pytest.mark.parametrize(
    ("settings", "concern", "key"),
    [
        ({"unit": "V/Am4"}, Concern.MODELS, "data.unit"),
        ({"columns": {"easting": "N_NZTM", "northing": "E_NZTM"}}, Concern.PLACES, "data.columns"),
    ],
)
def test_a_mistake_that_is_let_pass_is_grave(imported, table, settings, concern, key):
    with collecting() as notices:
        imported(table, implausible="warn", **settings)
    notice = notices[0]
    assert (notice.concern, notice.gravity, notice.place) == (concern, Gravity.GRAVE, "part0.xyz")
    assert key in notice.cure
    assert key not in notice.sentence


def test_no_sentence_names_a_key_a_folder_or_gives_an_order(tmp_path, caplog):
    chosen = [targets()[name] for name in ("table", "workbench_data", "alc", "sps", "gdf2")]
    with collecting(quietly=True) as notices:
        for target in chosen:
            for case in range(25):
                run_case(target, tmp_path, str(case))
    assert len(notices) > 10
    assert not caplog.records  # so no warning was given in another way
    for text in (notice.for_client for notice in notices):
        assert not (CONFIG_KEY.search(text) or ORDER.search(text) or str(tmp_path) in text), text
