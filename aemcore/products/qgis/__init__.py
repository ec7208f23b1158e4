"""The QGIS project of the results."""
