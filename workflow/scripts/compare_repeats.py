"""Shows each repeat line against its production line, and says how far they differ."""

from pathlib import Path

from aemcore.core.parquet import read_model_set
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.conductivity import conductivity_key
from aemcore.products.contractor.repeat_lines import deliver_repeats, read_repeats
from aemcore.products.subject import Subject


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
    key = conductivity_key(colour_range, survey)
    chapter = deliver_repeats(Subject(label, job.deliver, [survey]), repeats, tolerance, key)
    write_fragment(job.output, [chapter])
