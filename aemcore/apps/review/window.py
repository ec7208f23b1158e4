"""A line as the pipeline processes it, and a time window of it as the QC rounds invert it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aemcore.apps.review.survey import Survey
from aemcore.core.system import System
from aemcore.core.tables import Floats, Integers, Records, Soundings
from aemcore.inversion.doi import investigate
from aemcore.inversion.instruments import Instruments
from aemcore.inversion.qc_rounds import Fit, Lci, quality_rounds
from aemcore.processing.edits import Edit
from aemcore.processing.line import ProcessedLine, process_line
from aemcore.processing.navigation import steady_clock
from aemcore.processing.series import typical_step
from aemcore.processing.stacking import TIME_ROUNDING, is_stacked, stack_widths

# A longer pause is drawn this long, so that a line flown on two days has no empty windows.
LONGEST_PAUSE_SECONDS, LONGEST_PAUSE_RECORDS = 30.0, 3
MARGIN = 8  # soundings beyond each end of a window, which give its ends their lateral constraints


@dataclass(frozen=True, kw_only=True, eq=False)
class Line:
    """One flight line under a set of edits."""

    number: int
    system: System
    edits: tuple[Edit, ...]
    records: Records
    seconds: Floats  # of each record, from the first
    processed: ProcessedLine
    anchors: Integers  # each sounding's record
    widths: Floats  # of each gate's stack in s; 0 where records are not stacked

    @cached_property
    def edges(self) -> Integers:
        """Each sounding stands for the records nearest to it: from its edge up to the next."""
        seconds = self.seconds[self.anchors]
        halfway = np.searchsorted(self.seconds, (seconds[:-1] + seconds[1:]) / 2 - TIME_ROUNDING)
        inner = np.clip(halfway, self.anchors[:-1] + 1, self.anchors[1:])
        return np.concatenate([[0], inner, [len(self.records)]])

    def under_stack(self, sounding: int) -> tuple[slice, Floats]:
        """The records around a sounding, and their values: NaN beyond the reach of each stack."""
        middle, reach = self.seconds[self.anchors[sounding]], self.widths / 2 + TIME_ROUNDING
        rows = self.rows_between(middle - reach.max(), middle + reach.max())
        within = np.abs(self.seconds[rows, None] - middle) <= reach
        return rows, np.where(within, self.processed.data[rows], np.nan)

    def rows_between(self, start: float, end: float) -> slice:
        """The records from one time to another, in s."""
        first = np.searchsorted(self.seconds, start)
        return slice(int(first), int(np.searchsorted(self.seconds, end, side="right")))


@dataclass(frozen=True, kw_only=True, eq=False)
class Window:
    """A stretch of a line. Its arrays have a row for each sounding, a margin included."""

    line: Line
    start: float  # s
    end: float
    first: int  # the place of its first sounding among the line's
    soundings: Soundings  # with the culls of the QC rounds
    seconds: Floats
    fit: Fit
    doi: Floats  # the standard one, in m

    @property
    def place(self) -> tuple[int, float, float]:
        return self.line.number, self.start, self.end

    @property
    def rows(self) -> slice:
        return self.line.rows_between(self.start, self.end)

    @property
    def inside(self) -> Integers:
        """The soundings that are not margin."""
        return np.flatnonzero((self.seconds >= self.start) & (self.seconds <= self.end))

    def nearest(self, seconds: float) -> int:
        """The sounding nearest to a time."""
        return int(np.abs(self.seconds - seconds).argmin())


def process(survey: Survey, records: Records, edits: Sequence[Edit]) -> Line:
    """Process a whole line, as the filters judge each record by its surroundings."""
    procedure = survey.procedure_of(int(records.line[0]))
    processed = process_line(records, procedure, edits)
    clock = steady_clock(records)
    longest = max(LONGEST_PAUSE_SECONDS, LONGEST_PAUSE_RECORDS * typical_step(clock))
    skipped = np.maximum(np.diff(clock, prepend=0.0) - longest, 0.0)
    system, settings = procedure.system, procedure.settings
    widths = np.zeros(len(system.gates))
    if settings and is_stacked(clock, settings.stacking):
        widths = stack_widths(system, settings.stacking)
    return Line(
        system=system,
        widths=widths,
        number=int(records.line[0]),
        edits=tuple(edits),
        records=records,
        seconds=clock - np.cumsum(skipped),
        processed=processed,
        anchors=np.flatnonzero(processed.is_anchor),
    )


def invert_window(survey: Survey, line: Line, start: float, end: float) -> Window:
    """Run the QC rounds on the soundings between two times, in s."""
    seconds = line.seconds[line.anchors]
    first, last = np.searchsorted(seconds, [start, end])
    rows = slice(max(first - MARGIN, 0), last + MARGIN)
    soundings = line.processed.soundings.take(rows)
    lci = replace(survey.lci, system=line.system)
    if survey.config.data.processed:
        fit = lci(soundings)
    else:
        soundings, _, fit = quality_rounds(soundings, lci, survey.config.qc)
    return Window(
        line=line,
        start=start,
        end=end,
        first=int(rows.start),
        soundings=soundings,
        seconds=seconds[rows],
        fit=fit,
        doi=_standard_doi(lci, soundings, fit),
    )


def _standard_doi(lci: Lci, soundings: Soundings, fit: Fit) -> Floats:
    doi = np.full(len(soundings), np.nan)
    if (fitted := np.isfinite(fit.residual)).any():
        _, doi[fitted] = investigate(
            Instruments(lci.system, soundings.take(fitted)),
            fit.resistivity[fitted],
            lci.thickness,
            fit.altitude[fitted],
            np.isfinite(fit.predicted[fitted]),
        )
    return doi
