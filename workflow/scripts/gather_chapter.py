"""Gathers the contractor's products into one chapter of the report."""

from pathlib import Path

from aemcore.drawing.document import read_fragment, write_fragment
from aemcore.pipeline.job import Job, script
from aemcore.products.contractor.shared import products_chapter


@script
def gather_chapter(job: Job, *, parts: list[Path], skipped: dict[str, tuple[str, str]]) -> None:
    """``skipped`` gives, by title, why a product was not planned, and the cure."""
    chapters = [chapter for folder in parts for chapter in read_fragment(folder)]
    write_fragment(job.output, [products_chapter(chapters, skipped)])
