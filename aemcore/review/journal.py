"""One tab's edits: those in the file, and its own unsaved ones, which can be undone."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from aemcore.errors import InputError
from aemcore.formats.survey.edits import SignedEdit, append_edits, read_edits
from aemcore.processing.edits import Edit

Step = list[SignedEdit]  # what one gesture made


class Journal:
    """It only ever appends to the file, so it cannot undo what others have put there."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.saved: list[SignedEdit] = []
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self._written: list[SignedEdit] = []  # by this tab

    @property
    def unsaved(self) -> list[SignedEdit]:
        return [signed for step in self.done for signed in step]

    @property
    def edits(self) -> list[SignedEdit]:
        """In the order that the file will have."""
        return self.saved + self.unsaved

    def of_line(self, line: int) -> tuple[Edit, ...]:
        """The edits that bear on a line's data."""
        edits = (signed.edit for signed in self.edits)
        return tuple(edit for edit in edits if edit.line == line and edit.action != "checked")

    def checkers(self) -> dict[int, list[str]]:
        """Who has checked each line since its last edit. Lines with no rows are absent."""
        found: dict[int, list[str]] = {}
        for signed in self.edits:
            line, is_check = signed.edit.line, signed.edit.action == "checked"
            found[line] = [*found.get(line, []), signed.author] if is_check else []
        return found

    def add(self, edits: list[Edit], author: str, reason: str) -> None:
        date = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        self.done.append([SignedEdit(edit, author.strip(), date, reason.strip()) for edit in edits])
        self.undone.clear()

    def undo(self) -> Step:
        if not self.done:
            raise InputError(
                f"Nothing to undo. To withdraw a saved edit, delete its row in {self.path.name}."
            )
        self.undone.append(self.done.pop())
        return self.undone[-1]

    def redo(self) -> Step:
        if not self.undone:
            raise InputError("Nothing to redo.")
        self.done.append(self.undone.pop())
        return self.done[-1]

    def save(self, author: str, reason: str) -> int:
        """Append the unsaved edits, and count them. Those without notes get the ones given."""
        edits = [_completed(signed, author.strip(), reason.strip()) for signed in self.unsaved]
        if edits:
            append_edits(self.path, edits)
        self.saved += edits
        self._written += edits
        self.done.clear()
        return len(edits)

    def reload(self) -> int:
        """Read the file again, and count the edits saved from here that have left it.

        A text editor can write an older copy over them, so they are kept for ``redo``.
        """
        self.saved = read_edits(self.path) if self.path.exists() else []
        present = {_identity(signed.edit) for signed in self.saved}
        gone = [signed for signed in self._written if _identity(signed.edit) not in present]
        if gone:
            self._written = [signed for signed in self._written if signed not in gone]
            self.undone.append(gone)
        return len(gone)


def describe(signed: SignedEdit) -> str:
    """An edit in words, as plain text."""
    edit = signed.edit
    what = f"altitude {edit.altitude:g} m" if edit.altitude else edit.action
    if edit.moment:
        what += f" {edit.moment}"
    if edit.first_gate or edit.last_gate:
        what += f" gates {edit.first_gate or 'first'} to {edit.last_gate or 'last'}"
    what += f" on line {edit.line}"
    if edit.by == "fid" and edit.start is not None and edit.end is not None:
        what += f", fid {edit.start:.12g} to {edit.end:.12g}"
    notes = (signed.reason, signed.author, signed.date.partition("T")[0])
    return " · ".join(filter(None, [what, *notes]))


def _completed(signed: SignedEdit, author: str, reason: str) -> SignedEdit:
    if not (signed.author or author):
        raise InputError("Not saved yet: give your name under Author, then save again.")
    if signed.edit.action == "checked":
        reason = ""
    elif not (signed.reason or reason):
        raise InputError("Not saved yet: say why under Reason, then save again.")
    return replace(signed, author=signed.author or author, reason=signed.reason or reason)


def _identity(edit: Edit) -> tuple[object, ...]:
    """What is left of an edit once the file has rounded its numbers."""
    values = edit.model_dump().values()
    return tuple(round(value, 3) if isinstance(value, float) else value for value in values)
