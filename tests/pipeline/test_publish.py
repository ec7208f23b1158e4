"""results/ shows the present configuration and never loses a user's file."""

import shutil

import pytest

from aemcore.pipeline import publish
from aemcore.pipeline.hashing import hash_file
from aemcore.pipeline.publish import Publication
from aemcore.pipeline.store import Store, seal


@pytest.fixture
def publication(tmp_path):
    def make(digest, files):
        folder = Store(tmp_path).folder("stage", digest)
        for name, text in files.items():
            (folder / "results" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "results" / name).write_text(text)
        seal(folder, {}, [])
        return Publication(Store(tmp_path), {"stage": str(folder)}, {})

    return make


def texts(folder):
    paths = [path for path in folder.rglob("*.txt") if path.is_file()]
    return {str(path.relative_to(folder)): path.read_text() for path in paths}


def test_files_that_the_user_made_or_changed_are_kept(publication, tmp_path):
    results = tmp_path / "results"
    publication("1", {"old/a.txt": "1", "b.txt": "1", "c.txt": "1"}).publish()
    for name in ("b.txt", "c.txt", "d.txt", "notes.txt"):
        (results / name).write_text(f"my {name}")
    second = publication("2", {"b.txt": "2", "d.txt": "2"})
    assert not second.is_current(hash_file)
    second.publish()
    assert second.is_current(hash_file)
    kept = {f"{name}.yours-1.txt": f"my {name}.txt" for name in "bcd"}
    assert texts(results) == {"b.txt": "2", "d.txt": "2", "notes.txt": "my notes.txt"} | kept
    assert not (results / "old").exists()


def test_a_deleted_result_comes_back(publication, tmp_path):
    first = publication("1", {"a.txt": "1"})
    first.publish()
    (tmp_path / "results" / "a.txt").unlink()
    assert not first.is_current(hash_file)
    first.publish()
    assert texts(tmp_path / "results") == {"a.txt": "1"}


def test_our_files_are_known_after_the_store_is_deleted(publication, tmp_path):
    publication("1", {"a.txt": "1"}).publish()
    shutil.rmtree(tmp_path / "store")
    publication("2", {"b.txt": "2"}).publish()
    assert texts(tmp_path / "results") == {"b.txt": "2"}


def test_a_crash_while_publishing_leaves_nothing_behind(publication, tmp_path, monkeypatch):
    def copy_one(source, target):
        if source.name != "a.txt":
            raise KeyboardInterrupt
        target.write_bytes(source.read_bytes())

    publication("1", {"b.txt": "1", "c.txt": "1"}).publish()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(publish.shutil, "copyfile", copy_one)
        publication("2", {"a.txt": "2", "b.txt": "2"}).publish()
    publication("3", {"d.txt": "3"}).publish()
    assert texts(tmp_path / "results") == {"d.txt": "3"}
