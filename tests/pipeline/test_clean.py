from aemcore.pipeline.workspace import freed_bytes


def test_a_shared_file_counts_once_and_only_if_all_its_names_go(tmp_path):
    first, second, kept = (tmp_path / name for name in ("first", "second", "kept"))
    for folder in (first, second, kept):
        folder.mkdir()
    for name, size in {"own": 1, "with_second": 10, "with_kept": 100}.items():
        (first / name).write_bytes(bytes(size))
    (second / "link").hardlink_to(first / "with_second")
    (kept / "link").hardlink_to(first / "with_kept")

    assert freed_bytes([first, second]) == {first: 1, second: 10}
