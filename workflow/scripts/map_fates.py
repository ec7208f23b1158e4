"""The shapefile and the map of the soundings that were inverted and discarded."""

from pathlib import Path

from aemcore.figures.label import SurveyLabel
from aemcore.formats.store.data import read_soundings
from aemcore.formats.store.parquet import GATES, read_model_set
from aemcore.pipeline.job import Job, script
from aemcore.report.fate_chapter import fate_chapter
from aemcore.report.fragments import write_fragment


@script
def map_fates(job: Job, *, label: SurveyLabel, soundings: Path, models: Path) -> None:
    inverted = read_model_set(models, without=GATES).models
    chapter = fate_chapter(label, read_soundings(soundings), inverted, job.result)
    write_fragment(job.output, [chapter])
