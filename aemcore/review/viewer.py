"""What one tab is looking at, and how it moves through the survey. It knows nothing of plotting."""

from typing import NamedTuple

import numpy as np

from aemcore.errors import InputError
from aemcore.review.journal import Journal, Step
from aemcore.review.neighbours import Course, Neighbour
from aemcore.review.residuals import Residuals, stored_residuals
from aemcore.review.survey import Survey
from aemcore.review.view import View
from aemcore.review.window import Line, Window, invert_window, process

LENGTHS, DEFAULT_LENGTH = (60, 180, 600), 180  # s
OVERLAP = 0.1  # of a window with the next, so that nothing is seen only cut in two
SAME_MISFIT = 250.0  # m along a line, within which `next_worst` does not stop twice
RECENT_LINES = 5  # that stay processed: the one shown, and those beside it


class Mark(NamedTuple):
    """The stretch of the edit or the doubt that is being dealt with, in s."""

    start: float
    end: float
    step: Step | None = None  # None for a doubt


class Viewer:
    """A method that the user can call returns what to tell them, or raises InputError."""

    window: Window
    chosen: int  # the sounding at the cursor, among the window's
    marked: Mark | None  # until the cursor moves

    def __init__(
        self,
        survey: Survey,
        line: int | None = None,
        start: float = 0.0,
        length: float = DEFAULT_LENGTH,
    ) -> None:
        self.survey = survey
        self.journal = Journal(survey.edits_file)
        self.journal.reload()
        self.residuals = stored_residuals(survey.workspace)
        self.length, self.view = length, View()
        self._visited: list[tuple[int, float, float]] = []
        self._beside: tuple[object, dict[str, Neighbour]] = None, {}
        self._recent: dict[int, Line] = {}
        number = line if line is not None and line in survey.tracks else survey.lines[0]
        self._show(self.line(number), start)

    @property
    def neighbours(self) -> dict[str, Neighbour]:
        """The line on each side of the window. They are looked for only while they are shown."""
        if "neighbours" in self.view.hidden:
            return {}
        if self._beside[0] != self.window.place:
            self._beside = self.window.place, Course(self.window).neighbours(self.survey.tracks)
        return self._beside[1]

    def line(self, number: int) -> Line:
        """A line under the present edits."""
        if number not in self.survey.tracks:
            raise InputError(f"The survey has no line {number}.")
        line, edits = self._recent.pop(number, None), self.journal.of_line(number)
        if line is None or line.edits != edits:
            records = line.records if line else self.survey.records(number)
            line = process(self.survey, records, edits)
        self._recent = dict([*self._recent.items(), (number, line)][-RECENT_LINES:])
        return line

    def redraw(self) -> None:
        """For a request that only changes the view."""

    def open_line(self, line: int) -> None:
        self._show(self.line(line), 0.0)

    def step_line(self, step: int) -> None:
        self.open_line(self._next_line(step))

    def step_window(self, step: int) -> None:
        """Move along the line, and past its end to the neighbouring line."""
        window = self.window
        if window.end < window.line.seconds[-1] if step > 0 else window.start > 0:
            self._show(window.line, window.start + step * (1 - OVERLAP) * self.length)
        else:
            self._show(self.line(self._next_line(step)), 0.0 if step > 0 else np.inf)

    def set_length(self, seconds: float) -> None:
        self.length = seconds
        self._centre(self.window.line, self.window.seconds[self.chosen])

    def choose(self, seconds: float) -> None:
        self.chosen = self.window.nearest(seconds)
        self.marked = None

    def step_sounding(self, step: int) -> None:
        row = np.clip(self.chosen + step, 0, len(self.window.seconds) - 1)
        self._reveal(self.window.line, self.window.seconds[row])

    def go_to(self, easting: float, northing: float, line: int | None = None) -> None:
        """Show the record nearest to a place, on any line or on the one given."""
        tracks = self.survey.tracks
        away = {
            number: np.nan_to_num(np.hypot(*(tracks[number] - (easting, northing)).T), nan=np.inf)
            for number in (tracks if line is None else [line])
        }
        nearest = self.line(min(away, key=lambda number: away[number].min()))
        self._reveal(nearest, nearest.seconds[away[nearest.number].argmin()])

    def next_worst(self) -> str:
        """Show the worst fit of the survey that this tab has not been sent to yet."""
        known = self.residuals
        fresh = np.isin(known.line, self.survey.lines)
        for line, easting, northing in self._visited:
            rows = np.flatnonzero(known.line == line)
            away = np.hypot(known.easting[rows] - easting, known.northing[rows] - northing)
            fresh[rows[away < SAME_MISFIT]] = False
        if not fresh.any():
            self._visited.clear()
            return "That was the last residual. The next starts again from the worst."
        row = np.flatnonzero(fresh)[known.residual[fresh].argmax()]
        line, easting, northing = int(known.line[row]), known.easting[row], known.northing[row]
        self._visited.append((line, easting, northing))
        self.go_to(easting, northing, line)
        return f"Worst residual no. {len(self._visited)}: {known.residual[row]:.2f} on the map."

    def _next_line(self, step: int) -> int:
        lines = self.survey.lines
        index = lines.index(self.window.line.number) + step
        if not 0 <= index < len(lines):
            raise InputError(f"This is the survey's {'last' if step > 0 else 'first'} line.")
        return lines[index]

    def _reveal(self, line: Line, seconds: float) -> None:
        """Choose the sounding at a time, and move the window only if that lies outside it."""
        shown = self.window
        if line.number != shown.line.number or not shown.start <= seconds <= shown.end:
            self._centre(line, seconds)
        elif line.edits != shown.line.edits:
            self.window = self._invert(line, shown.start)
        self.choose(seconds)

    def _centre(self, line: Line, seconds: float) -> None:
        self._show(line, seconds - self.length / 2)
        self.choose(seconds)

    def _show(self, line: Line, start: float) -> None:
        self.window = self._invert(line, start)
        self.choose((self.window.start + self.window.end) / 2)

    def _invert(self, line: Line, start: float) -> Window:
        duration = float(line.seconds[-1])
        if start + self.length >= duration:
            start, end = max(duration - self.length, 0.0), duration
        else:
            start = max(start, 0.0)
            end = min(start + self.length, duration)
        window = invert_window(self.survey, line, float(start), float(end))
        if len(inside := window.inside):
            fresh = Residuals.at(window.soundings.take(inside), window.fit.residual[inside])
            self.residuals = self.residuals.replacing(line.records.take(window.rows), fresh)
        return window
