import pytest

from aemcore.core.errors import InputError
from aemcore.core.parquet import write_table
from aemcore.pipeline.job import Job
from tests.support import sample_files as samples
from workflow.scripts.check_terrain import check_terrain


def test_only_a_dem_that_misses_every_record_is_refused(imported, table, save, tmp_path):
    write_table(imported(table), tmp_path / "records.parquet")

    def check(west):
        header = f"ncols 2\nnrows 2\nxllcorner {west}\nyllcorner {samples.NORTHING - 5}\n"
        dems = {"final": save("dem.asc", header + "cellsize 10\n200 200\n200 200\n")}
        check_terrain(Job(tmp_path, tmp_path, 1), imported=tmp_path, dems=dems, crs=samples.CRS)

    check(samples.EASTING)
    with pytest.raises(InputError, match=r"dem\.final covers it"):
        check(samples.EASTING + 1000)
