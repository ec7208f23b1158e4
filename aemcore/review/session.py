"""What one tab is looking at, and all that its user can do. It knows nothing of plotting."""

import numpy as np

from aemcore.errors import InputError
from aemcore.formats.survey.edits import SignedEdit
from aemcore.processing.edits import Edit
from aemcore.processing.overrides import edited_records
from aemcore.review.gestures import Drag, edits_of
from aemcore.review.journal import Journal, describe
from aemcore.review.residuals import Residuals, stored_residuals
from aemcore.review.survey import Survey
from aemcore.review.window import Line, Window, invert_window, process

DEFAULT_LENGTH = 180.0  # s
OVERLAP = 0.1  # of a window with the next, so that nothing is seen only cut in two
SAME_MISFIT = 250.0  # m along a line, within which `next_worst` does not stop twice


class Session:
    """A method that the user can call returns what to tell them, or raises InputError."""

    def __init__(self, survey: Survey, line: int | None = None, start: float = 0.0) -> None:
        self.survey = survey
        self.journal = Journal(survey.edits_file)
        self.journal.reload()
        self.residuals = stored_residuals(survey.workspace)
        self.length = DEFAULT_LENGTH
        self.author = self.reason = ""
        self._visited: list[tuple[int, float, float]] = []
        self._stepped: SignedEdit | None = None
        number = line if line is not None and line in survey.tracks else survey.lines[0]
        first = process(survey, survey.records(number), self.journal.of_line(number))
        self.window = self._invert(first, start)
        self.chosen = self.window.nearest((self.window.start + self.window.end) / 2)

    def open_line(self, line: int) -> None:
        self._show(self._line(line), 0.0)

    def step_line(self, step: int) -> None:
        self.open_line(self._neighbour(step))

    def step_window(self, step: int) -> None:
        """Move along the line, and past its end to the neighbouring line."""
        window = self.window
        if window.end < window.line.seconds[-1] if step > 0 else window.start > 0:
            self._show(window.line, window.start + step * (1 - OVERLAP) * self.length)
        else:
            self._show(self._line(self._neighbour(step)), 0.0 if step > 0 else np.inf)

    def set_length(self, seconds: float) -> None:
        self.length = seconds
        self._centre(self.window.line, self.window.seconds[self.chosen])

    def choose(self, seconds: float) -> None:
        self.chosen = self.window.nearest(seconds)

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
        nearest = self._line(min(away, key=lambda number: away[number].min()))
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

    def drag(self, drag: Drag) -> str:
        edits = edits_of(drag, self.window.line, self.survey.procedure.system)
        self.journal.add(edits, self.author, self.reason)
        self._apply_edits()
        return _sentence("Done", self.journal.done[-1])

    def mark_checked(self) -> str:
        self.journal.add([Edit(action="checked", line=self.window.line.number)], self.author, "")
        return _sentence("Done", self.journal.done[-1])

    def undo(self) -> str:
        step = self.journal.undo()
        self._show_edit(step[0].edit)
        return _sentence("Undone", step)

    def redo(self) -> str:
        step = self.journal.redo()
        self._show_edit(step[0].edit)
        return _sentence("Redone", step)

    def save(self) -> str:
        count = self.journal.save(self.author, self.reason)
        self.reload_edits()
        return f"Saved {count} to {self.journal.path.name}." if count else "Nothing to save."

    def step_edit(self, step: int, author: str | None = None) -> str:
        """Show the next of one author's edits, or of everyone's, in the file's order."""
        edits = [
            signed
            for signed in dict.fromkeys(self.journal.edits)
            if signed.edit.action != "checked" and author in (None, signed.author)
        ]
        if not edits:
            return "There are no edits to step through."
        index = edits.index(self._stepped) + step if self._stepped in edits else min(step, 0)
        index %= len(edits)
        self._stepped = edits[index]
        self._show_edit(edits[index].edit)
        return _sentence(f"Edit {index + 1} of {len(edits)}", [edits[index]])

    def reload_edits(self) -> None:
        """Take in what other tabs and programs have done to the edit file."""
        gone = self.journal.reload()
        self._apply_edits()
        if gone:
            raise InputError(
                f"{self.journal.path.name} no longer holds {gone} of the edits saved from this "
                "tab. If that was not meant, redo and save."
            )

    def _neighbour(self, step: int) -> int:
        lines = self.survey.lines
        index = lines.index(self.window.line.number) + step
        if not 0 <= index < len(lines):
            raise InputError(f"This is the survey's {'last' if step > 0 else 'first'} line.")
        return lines[index]

    def _line(self, number: int) -> Line:
        """A line under the present edits."""
        if number not in self.survey.tracks:
            raise InputError(f"The survey has no line {number}.")
        shown, edits = self.window.line, self.journal.of_line(number)
        if (shown.number, shown.edits) == (number, edits):
            return shown
        records = shown.records if shown.number == number else self.survey.records(number)
        return process(self.survey, records, edits)

    def _apply_edits(self) -> None:
        line = self._line(self.window.line.number)
        if line is not self.window.line:
            self.window = self._invert(line, self.window.start)

    def _show_edit(self, edit: Edit) -> None:
        line = self._line(edit.line)
        covered = line.seconds[edited_records(edit, line.records)]
        shown = self.window
        in_view = covered[(covered >= shown.start) & (covered <= shown.end)]
        if line.number == shown.line.number and len(in_view):
            covered = in_view
        self._reveal(line, float(np.median(covered)) if len(covered) else 0.0)

    def _reveal(self, line: Line, seconds: float) -> None:
        """Choose the sounding at a time, and move the window only if that lies outside it."""
        shown = self.window
        if line.number != shown.line.number or not shown.start <= seconds <= shown.end:
            self._centre(line, seconds)
        elif line is not shown.line:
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


def _sentence(opening: str, edits: list[SignedEdit]) -> str:
    return f"{opening}: {'; '.join(map(describe, edits))}"
