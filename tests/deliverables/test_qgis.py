import json
import os
import shutil
import subprocess
from collections import Counter
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import rasterio
from matplotlib import colormaps
from matplotlib.colors import LogNorm, to_hex
from PIL import Image

from aemcore.config.figures import ColourScale
from aemcore.config.maps import Maps
from aemcore.drawing.colours import resistivity_colours
from aemcore.pipeline.job import Job
from aemcore.products.models.points import write_as_points
from aemcore.products.qgis import raster_style, write_qgis_project

QGIS_PYTHON = os.environ.get("AEMCORE_QGIS_PYTHON")
OPENER = Path(__file__).parents[1] / "support" / "open_in_qgis.py"


def layers_of(results):
    """The source of each layer, once its file, its table and the field of its style are found."""
    (path,) = results.glob("*.qgs")
    project, sources = ElementTree.parse(path), []
    for layer in project.iter("maplayer"):
        source, _, table = layer.findtext("datasource").partition("|layername=")
        assert source.startswith("./") and (results / source).is_file()
        if (style := layer.find("renderer-v2")) is not None:
            fields = pyogrio.read_info(results / source, layer=table or None)["fields"]
            assert any(field in style.get("attr", field) for field in fields)
        sources.append(source[2:])
    in_tree = [node.get("id") for node in project.iter("layer-tree-layer")]
    assert in_tree == [layer.findtext("id") for layer in project.iter("maplayer")]
    assert len({*in_tree}) == len(in_tree)
    return sources


def test_the_project_names_every_grid_layer_and_qc_map_and_nothing_absent(results):
    patterns = ("MRES*/*.asc", "layers/*.shp", "QC_maps/*.shp", "*.gpkg")
    files = {path.relative_to(results).as_posix() for p in patterns for path in results.glob(p)}
    assert set(layers_of(results)) == files


def test_models_alone_give_a_project_without_fates(tmp_path, synthetic):
    model_set = synthetic.model_set("sharp", lines=1, along=5, layers=3)
    bare = synthetic.with_columns(model_set, data=None, std=None, predicted=None)
    bare = replace(bare, system=None)
    sources = layers_of(synthetic.deliver(tmp_path, bare, maps=Maps(depths=(0, 5))))
    assert "MRESD_sharp/000m_005m.asc" in sources
    assert not [source for source in sources if "Fate" in source or "smooth" in source]


def test_each_kind_of_model_has_the_layers_that_were_written_for_it(tmp_path, synthetic):
    job, survey = Job(tmp_path, tmp_path, 1), synthetic.survey
    for kind, layers in (("smooth", 16), ("layered", 3)):
        write_as_points(job.deliver, synthetic.model_set(kind, layers=layers), survey)
    colours = colormaps["viridis"], LogNorm(1, 100)
    write_qgis_project(job.deliver, survey, job.delivered, colours, (0, 1, 0, 1))
    kinds = Counter(source.partition("_")[0] for source in layers_of(tmp_path / "results"))
    assert kinds == {"layers/smooth": 16, "layers/layered": 3}


def test_the_project_opens_on_the_lines_over_the_main_models_top_slice(results):
    def ticked(group):
        for node in (node for node in group if node.get("checked") == "Qt::Checked"):
            yield from ticked(node) if node.tag == "layer-tree-group" else [node.get("name")]

    tree = ElementTree.parse(next(results.glob("*.qgs"))).find("layer-tree-group")
    assert list(ticked(tree)) == ["Flight lines", "Depth 0 to 5 m, smooth"]


def test_a_scale_is_blended_in_even_steps_and_classes_stay_classes():
    viridis = colormaps["viridis"]
    items = list(raster_style(viridis, LogNorm(1, 100)).iter("item"))
    assert (items[16].get("value"), items[16].get("color")) == ("10", to_hex(viridis(0.5)))
    classes = raster_style(
        *resistivity_colours(ColourScale(minimum=1, maximum=50, classes=(1, 10, 50)))
    )
    assert classes.find(".//colorrampshader").get("colorRampType") == "DISCRETE"
    assert [float(item.get("value")) for item in classes.iter("item")] == [1, 10, 50, 1e30]
    assert len({item.get("color") for item in classes.iter("item")}) == 4


@pytest.mark.skipif(not QGIS_PYTHON, reason="AEMCORE_QGIS_PYTHON names no Python that has QGIS")
def test_qgis_draws_every_layer_of_a_moved_project_in_the_scales_colours(results, tmp_path):
    moved, picture = shutil.copytree(results, tmp_path / "else where"), tmp_path / "drawn.png"
    command = [QGIS_PYTHON, "-I", OPENER, *moved.glob("*.qgs"), picture]
    headless = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    found = json.loads(subprocess.check_output(command, env=headless))
    assert found["crs"] == "EPSG:2193"
    assert found["shown"] == ["Flight lines", "Depth 0 to 5 m, smooth"]
    assert len(found["layers"]) == len(layers_of(results))
    assert all(layer["valid"] for layer in found["layers"].values())
    blank = [name for name, layer in found["layers"].items() if not layer["drawn"]]
    assert sorted(blank) == [f"Depth 200 to 300 m, {kind}" for kind in ("sharp", "smooth")]

    with rasterio.open(results / "MRESD_smooth/000m_005m.asc") as grid:
        values = grid.read(1, masked=True)
    palette, norm = resistivity_colours(ColourScale(minimum=1, maximum=1000))
    expected = np.where(values.mask[..., None], 255, 255 * palette(norm(values)))[..., :3]
    assert np.abs(np.asarray(Image.open(picture))[..., :3] - expected).max() < 4
