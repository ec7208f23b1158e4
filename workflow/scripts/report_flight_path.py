"""The line report, the flight paths and their maps, the plan against them, and the diary."""

from pathlib import Path

from aemcore.config.contractor import PlannedLines
from aemcore.config.data import LineClasses
from aemcore.core.parquet import read_model_set
from aemcore.core.stored import RECORDS, read_navigation
from aemcore.core.tables import Models, Records
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.flight_path import deliver_diary, deliver_flight_path
from aemcore.products.contractor.planned_lines import deliver_planned_lines


@script
def report_flight_path(
    job: Job,
    *,
    label: SurveyLabel,
    imported: Path | None,
    models: Path | None,
    lines: LineClasses,
    plan: PlannedLines | None = None,
    notes: Path | None = None,
) -> None:
    """The paths are those of the ``imported`` records, or else of the ``models``."""
    survey: Records | Models
    if imported is not None:
        survey = read_navigation(imported / RECORDS)
    else:
        assert models is not None
        survey = read_model_set(models).models
    chapters = [deliver_flight_path(label, survey, lines, job.deliver)]
    if plan:
        chapters.append(deliver_planned_lines(label, survey, lines, plan, job.deliver))
    write_fragment(job.output, [*chapters, deliver_diary(survey, lines, notes, job.deliver)])
