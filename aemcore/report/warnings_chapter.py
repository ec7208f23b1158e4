"""The run's warnings, sorted by what they mean for the client."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from aemcore.report.document import Block, Chapter, Paragraph, Prose, Span, bullets
from aemcore.report.processing_method import listing

TITLE = "Warnings"


@dataclass(frozen=True)
class Concern:
    title: str
    meaning: str


MODELS = Concern("Models that may be wrong", "Read these before you interpret the models.")
PLACES = Concern(
    "Positions and elevations", "These bear on where the models lie, and on their elevations."
)
ACCEPTANCE = Concern("Acceptance of the survey", "These are matters to raise with the contractor.")
GAPS = Concern("Data left out", "The coverage is thinner for these.")
ASSUMED = Concern(
    "Assumptions about the delivery", "The results hold if these readings of the files are right."
)
PRODUCTS = Concern("Other products", "These leave the resistivity models as they are.")
CONCERNS = (MODELS, PLACES, ACCEPTANCE, GAPS, ASSUMED, PRODUCTS)  # the gravest first

DATA_STAGES = "import|process_|soundings"
# The first whose patterns fit the start of the stage's name and any part of the warning.
RULES = (
    ("", r"^Skipped", PRODUCTS),
    ("high_level$|repeat_|process_repeats|flight_path", "", ACCEPTANCE),
    ("", "cannot be fitted", MODELS),
    ("elevation|terrain_", "", PLACES),
    (f"{DATA_STAGES}|sci_", r"(is|are) left out|culled whole|have no model", GAPS),
    (DATA_STAGES, r"\bCRS\b|\b[Pp]ositions\b|survey\.crs|[Ee]levation", PLACES),
    ("import", r"^Unusually|voltages do not weaken|model's response", MODELS),
    ("import|simulation", "", ASSUMED),
    ("process_|soundings|high_level_|altitude_|lci_|sci_|appraisal_|models_|guide", "", MODELS),
)


def sort_warnings(by_stage: Mapping[str, Sequence[str]]) -> dict[Concern, list[str]]:
    """Each warning once, under the gravest concern of any stage that gave it."""
    found: dict[str, Concern] = {}
    for stage, warnings in by_stage.items():
        for text in warnings:
            concern = _concern(stage, text)
            found[text] = min(concern, found.get(text, concern), key=CONCERNS.index)
    groups = {one: sorted(text for text in found if found[text] is one) for one in CONCERNS}
    return {concern: texts for concern, texts in groups.items() if texts}


def warnings_in_words(groups: Mapping[Concern, Sequence[str]]) -> str:
    counts = {f"{concern.title.lower()} ({len(texts)})": True for concern, texts in groups.items()}
    return f"The run gave warnings on {listing(counts)}." if groups else "The run gave no warnings."


def warnings_chapter(groups: Mapping[Concern, Sequence[str]]) -> Chapter:
    blocks: list[Block] = [] if groups else [Paragraph(warnings_in_words(groups))]
    for concern, texts in groups.items():
        heading = Prose([Span(concern.title)], "heading")
        blocks += [
            heading,
            Paragraph(concern.meaning),
            *bullets([t.replace("`", "") for t in texts]),
        ]
    return Chapter(TITLE, blocks)


def _concern(stage: str, text: str) -> Concern:
    fits = (to for stages, words, to in RULES if re.match(stages, stage) and re.search(words, text))
    return next(fits, PRODUCTS)
