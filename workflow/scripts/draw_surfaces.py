"""Draws the grids of the terrain model and the magnetics, and adds them to their chapters."""

from dataclasses import replace
from pathlib import Path

from aemcore.drawing.document import read_fragment, write_fragment
from aemcore.drawing.label import SurveyLabel
from aemcore.pipeline.job import Job, script
from aemcore.pipeline.store import RESULTS
from aemcore.products.contractor.surface_maps import draw_surface_maps


@script
def draw_surfaces(job: Job, *, label: SurveyLabel, entries: list[Path]) -> None:
    """Each of ``entries`` holds one chapter, and those of its grids that could be made."""
    chapters = []
    for entry in entries:
        (chapter,) = read_fragment(entry)
        maps = draw_surface_maps(label, entry / RESULTS, job.deliver)
        chapters.append(replace(chapter, blocks=[*chapter.blocks, *maps]))
    write_fragment(job.output, chapters)
