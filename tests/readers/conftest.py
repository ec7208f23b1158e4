from pathlib import Path

import numpy as np
import pytest

from aemcore.config.data import Delivery
from aemcore.readers.delivery import OpenDelivery
from tests.support import sample_files as samples


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def imported(save):
    """The Records of files, each given as a path, a table, text or bytes."""

    def read(*contents, gex=samples.GEX, crs=samples.CRS, **settings):
        texts = [samples.as_text(each) if isinstance(each, dict) else each for each in contents]
        files = [t if isinstance(t, Path) else save(f"part{i}.xyz", t) for i, t in enumerate(texts)]
        return OpenDelivery(Delivery(files=files, **settings), gex, crs).read()[0]

    return read


@pytest.fixture
def table():
    return samples.contractor_table()


@pytest.fixture
def assert_clean(imported):
    """Asserts that Records are those of the clean sample delivery."""
    clean = imported(samples.contractor_table()).columns()

    def compare(records):
        assert records.columns().keys() == clean.keys()
        for name, values in records.columns().items():
            np.testing.assert_allclose(values, clean[name], rtol=1e-14, err_msg=name)

    return compare
