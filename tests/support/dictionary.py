"""Holds the report's dictionary to the files that a stage really writes."""

from aemcore.drawing.document import UNKNOWN
from aemcore.drawing.label import SurveyLabel
from aemcore.products.report.dictionary import dictionary_chapter


def unexplained_columns(results):
    """Those under a results folder that aemcore/report/dictionary_assets/columns.yaml lacks."""
    files = {path.relative_to(results).as_posix(): path for path in results.rglob("*.*")}
    _, *tables = dictionary_chapter(files, SurveyLabel("", "EPSG:2193")).blocks
    return [(t.caption, name) for t in tables for name, _, meaning in t.rows if meaning == UNKNOWN]
