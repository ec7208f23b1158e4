"""Sections of the models alone, which fill the page: along a flight line or any path."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy.spatial import KDTree

from aemcore.config.figures import Polyline, SectionLayout
from aemcore.core.notices import Concern, notify
from aemcore.core.products import Product
from aemcore.core.tables import Floats, ModelSet
from aemcore.drawing.document import Figure
from aemcore.drawing.keys import ColourKey
from aemcore.drawing.section_panel import Profile, level_range
from aemcore.drawing.section_sheet import HEADROOM, PANEL_WIDTH, SEPARATE_GAP, Overlay, SectionSheet
from aemcore.drawing.sheet import GUIDE, MUTED, show_message
from aemcore.drawing.tracks import Trace
from aemcore.products.sections.lines import model_title
from aemcore.products.subject import Subject

PAGE = Product("figures/sections/path_{name}{page}.png", "The models along a chosen path.")

PAGE_ROOM = 7.0  # inches for the panels and their gaps: the page then has the shape of A4
MOST_PANELS = 4  # on a page
MOST_STRETCHES = 40  # of one section
USUAL_PANEL_LENGTH = 10_000.0  # m
SHORTEST_PANEL_LENGTH = 1000.0  # m: a section is not cut finer merely to fill the page
FULL_ENOUGH = 0.75  # of a page
LOWEST_PANEL = 0.45  # inches
OFFSET, OFFSET_HEIGHT = "Distance to the model shown", 0.45


PLACES = (1400, 50_000)  # along a path: at least one for each pixel of a panel
LONGEST_STEP = 5.0  # m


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
            count = stretches * kinds
            if count > MOST_PANELS:
                count = ceil(stretches / ceil(stretches / MOST_PANELS))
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

    subject: Subject
    key: ColourKey
    layout: SectionLayout
    overlays: Sequence[Overlay] = ()

    def sheet(self, heights: Mapping[str, float]) -> SectionSheet:
        label, survey, layout = self.subject.label, self.subject.survey, self.layout
        return SectionSheet(
            label, survey, self.key, heights, layout=layout, overlays=self.overlays, separate=True
        )

    def draw(
        self,
        trace: Trace,
        sections: Mapping[str, Profile],
        heading: tuple[str, str, str],
        offset: tuple[Floats, Floats] | None = None,
    ) -> list[Figure]:
        """Save the pages. ``heading`` is the name of their files, a title and its detail.

        ``offset`` is a curve of how far the models lie from a path, whose corners are then marked.
        """
        margin = max(section.spacing for section in sections.values()) / 2 if offset is None else 0
        levels = level_range(sections.values(), self.layout.depth)
        room = PAGE_ROOM - (offset is not None) * (OFFSET_HEIGHT + SEPARATE_GAP)
        length = trace.distance[-1] + 2 * margin
        plan = plan_pages(length, levels[1] - levels[0], len(sections), self.layout, room)
        starts = plan.panel_length * np.arange(plan.stretches) - margin
        name, title, detail = heading
        pages, figures = _paginate(list(sections), starts, plan), []
        for number, page in enumerate(pages, 1):
            heights = dict.fromkeys(page, plan.panel_height)
            heights |= {} if offset is None else {OFFSET: OFFSET_HEIGHT}
            with self.sheet(heights) as sheet:
                own = [start for _, start in page.values()]
                stop = max(own) + plan.panel_length
                sheet.begin(trace.easting, trace.northing, min(own), stop)
                for panel, start in zip(page, own, strict=True):
                    sheet.panels[panel].set_xlim(start, start + plan.panel_length)
                if fixed := self.layout.exaggeration:  # which the lowest panel would not have
                    shown = (plan.panel_height - HEADROOM) * plan.panel_length / PANEL_WIDTH / fixed
                    levels = levels[0], levels[0] + shown
                shown_sections = {panel: sections[kind] for panel, (kind, _) in page.items()}
                footer = sheet.show_sections(shown_sections, levels=levels)
                if offset is not None:
                    _draw_offset(sheet, trace, offset)
                which = f", page {number} of {len(pages)}" * (len(pages) > 1)
                file = self.subject.deliver(PAGE, name=name, page=f"_page{number}" * (number > 1))
                sheet.save(file.path, title + which, detail, footer)
            figures.append(Figure(file.name, f"{title}{which}.", wide=True))
        return figures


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
            panel.axvline(corner, **GUIDE)


def section_along(model_set: ModelSet, polyline: Polyline) -> tuple[Profile, Floats] | None:
    """The nearest model at each place on the path that has one in reach, and how far it is."""
    trace = Trace.of(polyline)
    count = int(np.clip(trace.distance[-1] / LONGEST_STEP, *PLACES))
    distance, step = np.linspace(0, trace.distance[-1], count, retstep=True)
    places = np.column_stack(trace.at(distance))
    models = model_set.models
    offset, rows = KDTree(np.column_stack([models.easting, models.northing])).query(places)
    near = offset <= polyline.max_distance
    if not near.any():
        return None
    return Profile.of_models(model_set, rows[near], distance[near], float(step)), offset[near]


def draw_polyline_section(pages: SectionPages, polyline: Polyline, name: str) -> list[Figure]:
    """Save the pages of the path. One that misses the survey gets one page, which says so."""
    trace, reach = Trace.of(polyline), f"within {polyline.max_distance:g} m"
    title, detail = f"Section {polyline.name}", f"the nearest model {reach}"
    label, model_sets = pages.subject.label, pages.subject.model_sets
    found = {model_title(ms): hit for ms in model_sets if (hit := section_along(ms, polyline))}
    if found:
        own = polyline.model_dump(include={"depth", "exaggeration"}, exclude_none=True)
        pages = replace(pages, layout=pages.layout.model_copy(update=own))
        sections = {title: section for title, (section, _) in found.items()}
        first, offset = next(iter(found.values()))
        return pages.draw(trace, sections, (name, title, detail), first.stroke(offset))
    notify(
        Concern.PRODUCTS,
        f"No model lies {reach} of it, so it is empty.",
        f"Check that its points in figures.sections are [easting, northing] in {label.crs}, "
        "or raise its max_distance.",
        place=title,
    )
    with SectionSheet(label, pages.subject.survey, pages.key, {"": 3.5}) as sheet:
        sheet.begin(trace.easting, trace.northing, 0, trace.distance[-1])
        sheet.panels[""].set_yticks([])
        show_message(sheet.panels[""], f"No model lies {reach} of this path.")
        file = pages.subject.deliver(PAGE, name=name, page="")
        sheet.save(file.path, title, detail)
    return [Figure(file.name, f"{title}.", wide=True)]
