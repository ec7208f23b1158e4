"""Sections of the models alone, which fill the page: along a flight line or any path."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path

import numpy as np

from aemcore.config.figures import SectionLayout
from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.section_panel import Section, level_range
from aemcore.figures.section_sheet import (
    HEADROOM,
    PANEL_WIDTH,
    SEPARATE_GAP,
    Overlay,
    SectionSheet,
    doi_legend,
)
from aemcore.figures.sheet import MUTED
from aemcore.figures.tracks import Trace
from aemcore.tables import Floats, Located

PAGE_ROOM = 7.0  # inches for the panels and their gaps: the page then has the shape of A4
MOST_PANELS = 4  # on a page
MOST_STRETCHES = 40  # of one section
USUAL_PANEL_LENGTH = 10_000.0  # m
SHORTEST_PANEL_LENGTH = 1000.0  # m: a section is not cut finer merely to fill the page
FULL_ENOUGH = 0.75  # of a page
LOWEST_PANEL = 0.45  # inches
OFFSET, OFFSET_HEIGHT = "Distance to the model shown", 0.45


@dataclass(frozen=True)
class PagePlan:
    """How a section is cut up."""

    stretches: int
    panel_length: float  # m
    panel_height: float  # inches
    panels_a_page: int


def plan_pages(
    length: float, relief: float, kinds: int, layout: SectionLayout, room: float = PAGE_ROOM
) -> PagePlan:
    """For ``kinds`` of model along a path, with ``relief`` m from their top to their bottom."""

    def cut(stretches: int) -> PagePlan:
        span = layout.panel_length or 0.0
        span = span if span * stretches >= length else length / stretches
        if layout.exaggeration is None:
            together = stretches * kinds <= MOST_PANELS
            count = (
                stretches * kinds if together else ceil(stretches / ceil(stretches / MOST_PANELS))
            )
            return PagePlan(stretches, span, room / count - SEPARATE_GAP, count)
        # If it would be taller than the page, the horizontal scale gives way.
        width_height = layout.exaggeration * relief * PANEL_WIDTH
        span = max(span, width_height / (room - SEPARATE_GAP - HEADROOM))
        height = max(width_height / span + HEADROOM, LOWEST_PANEL)
        count = max(int(room / (height + SEPARATE_GAP) + 1e-9), 1)
        return PagePlan(ceil(length / span - 1e-9), span, height, count)

    if layout.panel_length or layout.exaggeration is None:
        return cut(min(ceil(length / (layout.panel_length or USUAL_PANEL_LENGTH)), MOST_STRETCHES))
    plans = [cut(n) for n in range(1, min(int(length / SHORTEST_PANEL_LENGTH), 8) + 1)] or [cut(1)]

    def filled(plan: PagePlan) -> float:
        """The share of a page taken by all kinds if they fit, or else by one kind."""
        counts = (plan.stretches * kinds, plan.stretches)
        count = next((count for count in counts if count <= plan.panels_a_page), 0)
        return count * (plan.panel_height + SEPARATE_GAP) / room

    return next((plan for plan in plans if filled(plan) > FULL_ENOUGH), max(plans, key=filled))


@dataclass(frozen=True)
class SectionPages:
    """What the full-page sections of a survey share."""

    label: SurveyLabel
    survey: Located
    key: ColourKey
    layout: SectionLayout
    overlays: Sequence[Overlay] = ()

    def draw(
        self,
        trace: Trace,
        sections: Mapping[str, Section],
        heading: tuple[str, str],
        path_of: Callable[[int], Path],
        offset: tuple[Floats, Floats] | None = None,
    ) -> int:
        """Save the pages, numbered from 1, and count them. ``heading`` is a title and its detail.

        ``offset`` is a curve of how far the models lie from a path, whose corners are then marked.
        """
        margin = max(section.spacing for section in sections.values()) / 2 if offset is None else 0
        levels = level_range(sections.values(), self.layout.depth)
        room = PAGE_ROOM - (offset is not None) * (OFFSET_HEIGHT + SEPARATE_GAP)
        length = trace.distance[-1] + 2 * margin
        plan = plan_pages(length, levels[1] - levels[0], len(sections), self.layout, room)
        starts = plan.panel_length * np.arange(plan.stretches) - margin
        pages = _paginate(list(sections), starts, plan)
        for number, page in enumerate(pages, 1):
            heights = dict.fromkeys(page, plan.panel_height)
            heights |= {} if offset is None else {OFFSET: OFFSET_HEIGHT}
            legend = [doi_legend(self.layout)]
            with SectionSheet(
                self.label, self.survey, self.key, heights, legend, separate=True
            ) as sheet:
                sheet.layout, sheet.overlays = self.layout, self.overlays
                own = [start for _, start in page.values()]
                stop = max(own) + plan.panel_length
                sheet.begin(trace.easting, trace.northing, min(own), stop)
                for title, start in zip(page, own, strict=True):
                    sheet.panels[title].set_xlim(start, start + plan.panel_length)
                if fixed := self.layout.exaggeration:  # which the lowest panel would not have
                    shown = (plan.panel_height - HEADROOM) * plan.panel_length / PANEL_WIDTH / fixed
                    levels = levels[0], levels[0] + shown
                shown_sections = {title: sections[kind] for title, (kind, _) in page.items()}
                footer = sheet.show_sections(shown_sections, levels=levels)
                if offset is not None:
                    _draw_offset(sheet, trace, offset)
                which = f", page {number} of {len(pages)}" * (len(pages) > 1)
                sheet.save(path_of(number), heading[0] + which, heading[1], footer)
        return len(pages)


def _paginate(
    kinds: list[str], starts: Floats, plan: PagePlan
) -> list[dict[str, tuple[str, float]]]:
    """For each page, by each panel's title: its kind of model, and the distance at its left."""
    groups = [
        [
            (f"{kind}, part {part} of {len(starts)}" if len(starts) > 1 else kind, (kind, start))
            for part, start in enumerate(starts, 1)
        ]
        for kind in kinds
    ]
    most = plan.panels_a_page
    if len(kinds) * len(starts) <= most:
        groups = [[panel for group in groups for panel in group]]
    return [dict(group[at : at + most]) for group in groups for at in range(0, len(group), most)]


def _draw_offset(sheet: SectionSheet, trace: Trace, offset: tuple[Floats, Floats]) -> None:
    sheet.panels[OFFSET].plot(*offset, color=MUTED)
    sheet.panels[OFFSET].set(ylim=(0, 1.1 * max(np.nanmax(offset[1]), 1)), ylabel="Offset (m)")
    for panel in sheet.panels.values():
        for corner in trace.distance[1:-1]:
            panel.axvline(corner, color=MUTED, linewidth=0.6, linestyle=":")
