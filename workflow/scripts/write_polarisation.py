"""Writes the files, maps, sections and chapter of chargeability."""

from pathlib import Path

from aemcore.config.figures import SectionLayout
from aemcore.config.identity import Identity
from aemcore.config.inversion import Polarisation
from aemcore.config.maps import Maps
from aemcore.core.parquet import read_model_sets
from aemcore.core.stored import read_soundings
from aemcore.drawing.document import write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.products.polarisation import polarisation_chapters
from aemcore.products.subject import Subject


@script
def write_polarisation(
    job: Job,
    *,
    soundings: Path,
    models: list[Path],
    label: SurveyLabel,
    survey: Identity,
    settings: Polarisation,
    maps: Maps,
    layout: SectionLayout,
) -> None:
    subject = Subject(label, job.deliver, read_model_sets(models), read_soundings(soundings))
    write_fragment(job.output, polarisation_chapters(subject, survey, settings, maps, layout))
