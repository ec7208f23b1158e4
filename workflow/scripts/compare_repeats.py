"""Shows each repeat line against its production line, and says how far they differ."""

from pathlib import Path

from aemcore.core.parquet import read_model_set
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.repeat_lines import deliver_repeats, read_repeats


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
    chapter = deliver_repeats(label, repeats, survey, tolerance, colour_range, job.deliver)
    write_fragment(job.output, [chapter])
