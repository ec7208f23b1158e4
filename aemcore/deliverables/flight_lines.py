"""Flight paths, and other shapefiles that GDAL writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
from numpy.typing import NDArray

from aemcore.tables import Located

FIXED_DATE = {"DBF_DATE_LAST_UPDATE": "1970-01-01"}  # so that two runs give the same bytes
FIELDS = {"line": "LINE", "flight": "FLIGHT", "length_km": "LENGTH_KM"}


def write_flight_lines(path: Path, survey: Located, report: pd.DataFrame, crs: str) -> None:
    """One feature for each row of a line report. A lone record gives a line of no length."""
    spans, shapes = dict(survey.lines()), []
    for line in report["line"]:
        corners = np.column_stack([survey.easting[spans[line]], survey.northing[spans[line]]])
        shapes.append(shapely.LineString(corners if len(corners) > 1 else corners[[0, 0]]))
    fields = {name: report[column].to_numpy() for column, name in FIELDS.items()}
    write_features(path, np.array(shapes), fields, crs)


def write_features(
    path: Path, shapes: NDArray[Any], fields: Mapping[str, NDArray[Any]], crs: str
) -> None:
    """A shapefile of shapes of one type, whose fields may be text."""
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        list(fields.values()),
        list(fields),
        driver="ESRI Shapefile",
        geometry_type=shapes[0].geom_type,
        crs=crs,
        layer_options=FIXED_DATE,
    )
