"""What the survey knows of the ground that it was flown over: pictures, layers and boreholes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aemcore.config.base import SIMULATED
from aemcore.errors import InputError
from aemcore.figures.map_layers import LayerStyle, name_of, style_of
from aemcore.formats.boreholes.reading import read_boreholes
from aemcore.formats.gis.features import read_features
from aemcore.formats.gis.pictures import read_picture
from aemcore.formats.gis.vectors import read_shapes
from aemcore.geology.boreholes import Borehole
from aemcore.pipeline.stage import is_simulated
from aemcore.pipeline.workspace import Workspace
from aemcore.processing.line import Procedure

CULLING = LayerStyle("#7a4b12", width=1.4, marker="s")  # of the layers under `processing.gis`


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    style: LayerStyle
    shapes: NDArray[np.object_]
    labels: NDArray[Any]  # one for each shape, which may be empty


@dataclass(eq=False)
class Surroundings:
    basemap: Path | None = None
    layers: list[Layer] = field(default_factory=list)
    boreholes: list[Borehole] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def read_surroundings(workspace: Workspace, procedure: Procedure) -> Surroundings:
    """A faulty picture, map layer or borehole is left out and reported: the data need none."""
    config, stages = workspace.config, workspace.plan.stages
    geography, crs, found = config.figures.geography, config.survey.crs, Surroundings()

    def located(file: Path) -> Path:
        if not is_simulated(file):
            return file
        simulation = workspace.recipes.folder(stages["process_0"].simulation())
        return simulation / str(file).removeprefix(SIMULATED)

    @contextmanager
    def reported() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            found.problems.append(str(error))

    if geography.basemap:
        with reported():
            read_picture(located(geography.basemap), crs, (0, 1, 0, 1), (1, 1))
            found.basemap = located(geography.basemap)
    for layer in geography.layers:
        with reported():
            features = read_features(layer.model_copy(update={"file": located(layer.file)}), crs)
            found.layers.append(Layer(name_of(layer), style_of(layer), *features))
    for gis in procedure.settings.gis if procedure.settings else ():
        shapes, name = read_shapes(gis.file, gis.layer, crs), gis.layer or gis.file.stem
        name += f", culled within {gis.buffer:g} m"
        found.layers.append(Layer(name, CULLING, shapes, np.full(len(shapes), "")))
    with reported():
        files = [f.model_copy(update={"file": located(f.file)}) for f in config.boreholes.files]
        found.boreholes = read_boreholes(files, crs) if files else []
    return found
