import shutil
import subprocess
import zipfile

import numpy as np

from aemcore.pipeline.release import PIECE_BYTES, PIECES_AHEAD, write_zip


def test_files_of_any_length_come_back_and_threads_change_no_byte(tmp_path):
    digits = np.random.default_rng(0).integers(48, 58, (PIECES_AHEAD + 3) * PIECE_BYTES + 7, "u1")
    sizes = {"empty.csv": 0, "byte.csv": 1, "piece.xyz": PIECE_BYTES, "long.xyz": None, "a.png": 9}
    files = {name: digits[:size].tobytes() for name, size in sizes.items()}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    one, three = tmp_path / "one.zip", tmp_path / "three.zip"
    write_zip(one, tmp_path, [*files], 1)
    write_zip(three, tmp_path, [*files], 3)

    assert one.read_bytes() == three.read_bytes()
    assert one.stat().st_size < 0.6 * sum(map(len, files.values()))
    with zipfile.ZipFile(one) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == files
    if unzip := shutil.which("unzip"):  # a reader that shares no code with ours
        subprocess.run([unzip, "-tq", one], check=True)
