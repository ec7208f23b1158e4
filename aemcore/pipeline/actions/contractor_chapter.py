"""Gathers the contractor's products into one chapter of the report."""

from pathlib import Path

from aemcore.pipeline.job import Job
from aemcore.report.document import Chapter, Paragraph
from aemcore.report.fragments import read_fragment, write_fragment
from aemcore.report.products import skipped_chapter

INTRODUCTION = (
    "What a contractor delivers with a survey, and what a client checks before accepting it. The "
    "files are in contractor/."
)


def gather_chapter(job: Job, *, parts: list[Path], skipped: dict[str, str]) -> None:
    """``skipped`` gives, by title, why a product was not planned."""
    chapters = [chapter for folder in parts for chapter in read_fragment(folder)]
    chapters += [skipped_chapter(title, reason) for title, reason in skipped.items()]
    title = "Survey acceptance and the contractor's products"
    write_fragment(job.output, [Chapter(title, [Paragraph(INTRODUCTION)], chapters, True)])
