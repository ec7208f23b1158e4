from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from pyproj import Transformer

from aemcore.apps.commands import diff
from aemcore.apps.comparison import compare_models
from aemcore.config.identity import Identity
from aemcore.core.errors import InputError
from aemcore.pipeline.hashing import hash_file
from aemcore.pipeline.release import Manifest
from aemcore.products.models.xyz_ascii import write_export
from aemcore.products.names import model_stem


def release(folder, model_set, label, **changes):
    survey = Identity(name="Ōtaki [b]", crs="EPSG:2193", release=label)
    name = f"xyz_ascii/{model_stem(survey, 'smooth')}_inv.xyz"
    (folder / label / "xyz_ascii").mkdir(parents=True)
    write_export(folder / label / name, model_set, survey, "inv")
    content = {
        "survey": survey.name,
        "release": label,
        "files": {name: hash_file(folder / label / name)},
        "inputs": {"data.xyz": "1", "dem.tif": "2"},
        "config": {"inversion": {"power": 0.75, "smooth": {"lateral": 1.3}}},
        "edits": "line,action\n1,cull\n",
        "packages": {"numpy": "2.0", "scipy": "1.14"},
    }
    (folder / label / "manifest.json").write_text(Manifest(**content | changes).text(), "utf-8")
    return folder / label


def test_two_releases(tmp_path, smooth, synthetic, capsys):
    doubled = synthetic.with_columns(smooth, resistivity=2 * smooth.models.resistivity)
    second = release(
        tmp_path,
        doubled,
        "V2",
        inputs={"data.xyz": "1", "dem.tif": "3"},
        config={"inversion": {"power": 0.75, "smooth": {"lateral": 1.5}}},
        edits="line,action\n1,cull\n2,keep\n",
        packages={"numpy": "2.1", "scipy": "1.14"},
    )
    diff(release(tmp_path, smooth, "V1"), second, tmp_path / "map.png")
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {
        "changed: dem.tif",
        "inversion.smooth.lateral: 1.3 -> 1.5",
        "added: 2,keep",
        "numpy: 2.0 -> 2.1",
        "xyz_ascii/: 1 changed",
        "0 to 10 120 2.000 2.000",
    } <= set(lines)
    assert not [line for line in lines if "data.xyz" in line or "power" in line or "scipy" in line]
    assert Image.open(tmp_path / "map.png").format == "PNG"


def test_a_file_in_another_crs_pairs_with_its_release(tmp_path, smooth, synthetic, capsys):
    to_utm = Transformer.from_crs(2193, 32760, always_xy=True)
    x, y = to_utm.transform(smooth.models.easting, smooth.models.northing)
    moved = synthetic.with_columns(smooth, easting=x, northing=y)
    write_export(tmp_path / "a_inv.xyz", moved, Identity(name="UTM", crs="EPSG:32760"), "inv")
    diff(tmp_path / "a_inv.xyz", release(tmp_path, smooth, "V1"), tmp_path / "map.png")
    output = capsys.readouterr().out
    assert "120 models of B" in output and "the same in every pair" in output


def test_distant_surveys_with_no_crs(tmp_path, smooth, synthetic, capsys, caplog):
    paths = [tmp_path / "a_inv.xyz", tmp_path / "b_inv.xyz"]
    for path, shift in zip(paths, (0, 9000), strict=True):
        moved = synthetic.with_columns(smooth, easting=smooth.models.easting + shift)
        write_export(path, moved, synthetic.survey, "inv")
        path.write_bytes(path.read_bytes().replace(b"(epsg:2193)", b""))
    diff(*paths, tmp_path / "map.png")
    assert "no model of B lies within" in capsys.readouterr().out
    assert "names no known CRS" in caplog.text and (tmp_path / "map.png").is_file()


def test_other_layers_are_compared_by_depth_down_to_the_doi(smooth, synthetic):
    def layered(thickness, resistivity, doi):
        columns = {"resistivity": np.tile(resistivity, (120, 1)), "doi_standard": np.full(120, doi)}
        return replace(synthetic.with_columns(smooth, **columns), thickness=np.array(thickness))

    first = layered([9.0, 90.0], [10.0, 100.0, 5.0], doi=400.0)
    second = layered([4.0, 15.0, 80.0], [10.0, 10.0, 100.0, 999.0], doi=99.0)
    difference = compare_models(first, second)
    # They differ tenfold from 9 to 19 m: ln(20 / 10) of the ln(100) above the shallower DOI.
    assert_allclose(difference.mean, -np.log(2) / np.log(100))
    assert_allclose(difference.rms, np.sqrt(np.log(2) / np.log(100)))


def test_coincident_soundings_pair_with_themselves(smooth, synthetic):
    stacked = synthetic.with_columns(smooth, easting=np.arange(120) % 3.0, northing=np.zeros(120))
    assert not compare_models(stacked, stacked).rms.any()


@pytest.mark.parametrize(
    ("second", "map_name", "message"),
    [
        ("V9", "map.png", "does not exist"),
        (".", "map.png", "has no manifest"),
        ("V1", "map.pdf", "PNG"),
        ("V1", "V1/map.png", "inside the release"),
    ],
)
def test_bad_arguments(tmp_path, smooth, second, map_name, message):
    with pytest.raises(InputError, match=message):
        diff(release(tmp_path, smooth, "V1"), tmp_path / second, tmp_path / map_name)
