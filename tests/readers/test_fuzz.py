import pytest

from tests.support.damaged_files import run_case, targets

TARGETS = targets()


@pytest.mark.parametrize("parser", TARGETS)
def test_damaged_files_are_read_or_refused(parser, tmp_path):
    outcomes = {run_case(TARGETS[parser], tmp_path, str(case))[0] for case in range(25)}
    assert outcomes == {"read", "refused"}
