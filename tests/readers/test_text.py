import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aemcore.core.errors import InputError
from aemcore.readers.text import decoding as text
from aemcore.readers.text.decoding import read_text, to_number

LINES = st.lists(st.text("abc 019.,éøµ€", max_size=20).map("x{}".format), min_size=1, max_size=8)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]


@given(LINES, st.sampled_from(ENCODINGS), st.sampled_from(["\n", "\r\n", "\r"]), st.booleans())
def test_text_survives_any_saving_and_any_block_boundary(
    tmp_path_factory, lines, encoding, end, zipped
):
    path = tmp_path_factory.getbasetemp() / "text"
    content = "".join(line + end for line in lines).encode(encoding)
    path.write_bytes(gzip.compress(content) if zipped else content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "FIRST_BLOCK_BYTES", 5)
        patch.setattr(text, "BLOCK_BYTES", 3)
        assert read_text(path) == "".join(line + "\n" for line in lines)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_without_a_mark(save, encoding):
    assert read_text(save("a", "Line 1\n".encode(encoding))) == "Line 1\n"


def test_a_stray_byte_spoils_no_other_letter_and_is_reported(save, caplog):
    assert read_text(save("a", "Māori ".encode() + b"\xe9")) == "Māori é"
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xyz", b"1" * 1_100_000, "longer than"),
        ("a.xyz", b"ab\x00\x01\x00\x00cd\n", "binary"),
        ("a.gz", gzip.compress(b"1 2 3\n" * 100)[:-12], "cut off"),
        ("a.skb", b"x", "XYZ export"),
        ("a.GDB", b"x", "ASEG-GDF2"),
        ("a.grd", b"x", "GeoTIFF"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals(save, name, content, message):
    with pytest.raises(InputError, match=message):
        read_text(save(name, content))


def test_a_missing_file_names_the_nearest(save):
    with pytest.raises(InputError, match=r"Did you mean 'survey\.gex'"):
        read_text(save("survey.gex", "").with_name("surevy.gex"))


def test_numbers():
    spellings = ["1.5D-3", "1,5e-003", "+.0015", "nan", "1e999", "1_0"]
    assert [to_number(each) for each in spellings] == [0.0015] * 3 + [None] * 3
