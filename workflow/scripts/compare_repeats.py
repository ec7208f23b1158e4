"""Shows each repeat line against its production line, and says how far they differ."""

from pathlib import Path

from aemcore.contractor.repeat_lines import deliver_repeats, read_repeats
from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.parquet import read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.report.fragments import write_fragment


@script
def compare_repeats(
    job: Job,
    *,
    label: SurveyLabel,
    inverted: Path,
    models: Path,
    tolerance: float,
    colour_range: tuple[float, float] | None,
) -> None:
    """``models`` are the survey's, which lend their elevations."""
    repeats, survey = read_repeats(inverted), read_model_set(models)
    chapter = deliver_repeats(label, repeats, survey, tolerance, colour_range, job.result)
    write_fragment(job.output, [chapter])
