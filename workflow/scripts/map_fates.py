"""The shapefile and the map of the soundings that were inverted and discarded."""

from pathlib import Path

from aemcore.core.parquet import GATES, read_model_set
from aemcore.core.stored import read_soundings
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.quality.maps import fate_chapter


@script
def map_fates(job: Job, *, label: SurveyLabel, soundings: Path, models: Path) -> None:
    inverted = read_model_set(models, without=GATES).models
    chapter = fate_chapter(label, read_soundings(soundings), inverted, job.deliver)
    write_fragment(job.output, [chapter])
