"""A line as the pipeline processes it, and a time window of it as the QC rounds invert it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aemcore.inversion.doi import investigate
from aemcore.inversion.instruments import Instruments
from aemcore.processing.edits import Edit
from aemcore.processing.line import ProcessedLine, process_line
from aemcore.processing.misfits import Fit
from aemcore.processing.navigation import steady_clock
from aemcore.processing.quality import Lci, quality_rounds
from aemcore.processing.series import typical_step
from aemcore.review.survey import Survey
from aemcore.tables import Floats, Integers, Records, Soundings

# A longer pause is drawn this long, so that a line flown on two days has no empty windows.
LONGEST_PAUSE_SECONDS, LONGEST_PAUSE_RECORDS = 30.0, 3
MARGIN = 8  # soundings beyond each end of a window, which give its ends their lateral constraints


@dataclass(frozen=True, kw_only=True, eq=False)
class Line:
    """One flight line under a set of edits."""

    number: int
    edits: tuple[Edit, ...]
    records: Records
    seconds: Floats  # of each record, from the first
    processed: ProcessedLine
    anchors: Integers  # each sounding's record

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
    soundings: Soundings  # with the culls of the QC rounds
    seconds: Floats
    fit: Fit
    doi: Floats  # the standard one, in m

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
    processed = process_line(records, survey.procedure, edits)
    clock = steady_clock(records)
    longest = max(LONGEST_PAUSE_SECONDS, LONGEST_PAUSE_RECORDS * typical_step(clock))
    skipped = np.maximum(np.diff(clock, prepend=0.0) - longest, 0.0)
    return Line(
        number=int(records.line[0]),
        edits=tuple(edits),
        records=records,
        seconds=clock - np.cumsum(skipped),
        processed=processed,
        anchors=_anchors(records, processed.soundings),
    )


def invert_window(survey: Survey, line: Line, start: float, end: float) -> Window:
    """Run the QC rounds on the soundings between two times, in s."""
    seconds = line.seconds[line.anchors]
    first, last = np.searchsorted(seconds, [start, end])
    rows = slice(max(first - MARGIN, 0), last + MARGIN)
    soundings = line.processed.soundings.take(rows)
    if survey.config.data.processed:
        fit = survey.lci(soundings)
    else:
        soundings, _, fit = quality_rounds(soundings, survey.lci, survey.config.qc)
    doi = _standard_doi(survey.lci, soundings, fit)
    return Window(
        line=line,
        start=start,
        end=end,
        soundings=soundings,
        seconds=seconds[rows],
        fit=fit,
        doi=doi,
    )


def _anchors(records: Records, soundings: Soundings) -> Integers:
    """A sounding carries the fiducial and time of its record, and both come in flight order."""

    def stamps(table: Records | Soundings) -> list[list[float]]:
        return np.nan_to_num(np.column_stack([table.fid, table.time])).tolist()

    among, anchors = stamps(records), [-1]
    for stamp in stamps(soundings):
        anchors.append(among.index(stamp, anchors[-1] + 1))
    return np.array(anchors[1:], dtype=np.int64)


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
