"""What a whole run records of its products, against its results/."""

from xml.etree import ElementTree

from aemcore.pipeline.store import files_and_notices
from aemcore.pipeline.workspace import stage_digests
from tests.support.delivered import faults


def test_every_file_and_column_of_a_run_is_declared(built):
    results = built.folder / "results"
    stages = stage_digests(results).items()
    files, _ = files_and_notices(built.folder / "store" / name / digest for name, digest in stages)
    assert faults(results, files) == ["provenance.json is not declared"]
    (project,) = results.glob("*.qgs")
    sources = ElementTree.parse(project).iter("datasource")
    assert {each.text[2:].partition("|")[0] for each in sources} == {
        file.name for file in files if file.style
    }
