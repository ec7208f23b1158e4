"""Run by QGIS's own Python: open_in_qgis.py PROJECT PICTURE prints what it finds, as JSON."""

import json
import sys

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsProject
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage


def draw(project, layers, size):
    settings = QgsMapSettings()
    settings.setDestinationCrs(project.crs())
    settings.setLayers(layers)
    settings.setOutputSize(size)
    settings.setExtent(project.layerTreeRoot().checkedLayers()[-1].extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert not job.errors(), [error.message for error in job.errors()]
    return job.renderedImage().convertToFormat(QImage.Format_RGB32)


def describe(project, layer):
    picture = draw(project, [layer], QSize(120, 120))
    return {
        "valid": layer.isValid(),
        "style": layer.renderer() and layer.renderer().type(),
        "drawn": set(picture.bits().asstring(picture.byteCount())) != {255},
    }


def main(path, picture):
    project = QgsProject.instance()
    assert project.read(path), project.error()
    shown = project.layerTreeRoot().checkedLayers()
    grid = shown[-1]
    draw(project, [grid], QSize(grid.width(), grid.height())).save(picture)
    layers = {layer.name(): describe(project, layer) for layer in project.mapLayers().values()}
    found = {"crs": project.crs().authid(), "shown": [each.name() for each in shown]}
    print(json.dumps(found | {"layers": layers}))
    project.clear()


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
    application.exitQgis()
