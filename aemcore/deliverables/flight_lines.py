"""Flight paths as a shapefile of lines."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely

from aemcore.tables import Located

FIXED_DATE = {"DBF_DATE_LAST_UPDATE": "1970-01-01"}  # so that two runs give the same bytes
FIELDS = {"line": "LINE", "flight": "FLIGHT", "length_km": "LENGTH_KM"}


def write_flight_lines(path: Path, survey: Located, report: pd.DataFrame, crs: str) -> None:
    """One feature for each row of a line report. A lone record gives a line of no length."""
    spans, shapes = dict(survey.lines()), []
    for line in report["line"]:
        corners = np.column_stack([survey.easting[spans[line]], survey.northing[spans[line]]])
        shapes.append(shapely.LineString(corners if len(corners) > 1 else corners[[0, 0]]))
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        [report[column].to_numpy() for column in FIELDS],
        list(FIELDS.values()),
        driver="ESRI Shapefile",
        geometry_type="LineString",
        crs=crs,
        layer_options=FIXED_DATE,
    )
