"""Gathers a run into its report, as HTML and as PDF."""

from pathlib import Path

from aemcore.errors import InputError
from aemcore.figures.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import RESULTS, read_entry
from aemcore.report.fragments import read_fragment
from aemcore.report.survey_report import read_run, save_report, survey_document


@script
def write_report(
    job: Job,
    *,
    label: SurveyLabel,
    release: str,
    models: list[Path],
    soundings: Path | None,
    altitude_check: Path | None,
    settings: list[tuple[str, str]],
    fragments: list[Path],
    entries: dict[str, Path],
) -> None:
    """``fragments`` add their chapters. ``entries`` give the warnings, files and pictures."""
    files: dict[str, Path] = {}
    warnings: set[str] = set()
    for folder in entries.values():
        if (entry := read_entry(folder)) is None:
            raise InputError(f"{folder}: changed during the run. Give the same command again.")
        files |= {file: folder / RESULTS / file for file in entry.results}
        warnings.update(entry.warnings)
    run = read_run(models, soundings, altitude_check)
    further = [chapter for folder in fragments for chapter in read_fragment(folder)]
    document = survey_document(label, release, run, sorted(warnings), files, settings, further)
    del run  # frees the soundings before the pictures are loaded
    save_report(document, files, job.result)
