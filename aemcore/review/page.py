"""Joins a session to its plots and to the page's controls.

The controls are plain HTML. Their script sends each request, and is sent the state to show, as JSON
through a `Channel`.
"""

import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from bokeh.core.properties import String
from bokeh.core.templates import get_env
from bokeh.document import Document
from bokeh.events import DocumentReady, SelectionGeometry, Tap
from bokeh.model import DataModel
from bokeh.models import CustomJS, Range1d
from pydantic import BaseModel, validate_call

from aemcore.errors import InputError
from aemcore.pipeline.hashing import signature
from aemcore.review.map_plot import MapPlot
from aemcore.review.session import Session
from aemcore.review.sounding_plot import SoundingPlot, caption
from aemcore.review.survey import Survey
from aemcore.review.time_plots import AltitudePlot, GatePlot, ResidualPlot, SectionPlot, TimePlot
from aemcore.review.window import Window

logger = logging.getLogger(__name__)

ASSETS = Path(__file__).with_name("page_assets")
WATCH_INTERVAL_MS = 1000  # between looks at the edit file
COMMANDS = (
    *("open_line", "step_line", "step_window", "set_length", "go_to", "next_worst"),
    *("choose", "step_sounding", "step_edit", "drag", "mark_checked", "undo", "redo", "save"),
)
NO_RUN = "The map shows residuals only where you have looked. `aemcore run` gives it all of them."


class Channel(DataModel):
    request = String(default="")
    state = String(default="")


class Request(BaseModel):
    """A call of one of the session's COMMANDS, and what the page's text fields hold."""

    number: int
    command: str
    arguments: dict[str, Any]
    author: str
    reason: str


def make_page(survey: Survey, document: Document) -> None:
    """Fill a new tab's document. Its address may name a line and a start in s."""
    document.title = survey.config.survey.name
    context: Any = document.session_context
    query = context.request.arguments if context else {}
    line, start = None, 0
    with suppress(KeyError, ValueError):
        line = int(query["line"][0])
        start = int(query["start"][0])
    try:
        Page(Session(survey, line, start), document)
    except InputError as error:
        _use_template(document, "problem.html", problem=str(error))


def _use_template(document: Document, name: str, **variables: object) -> None:
    document.template = get_env().from_string(_asset(name))
    document.template_variables.update(variables)


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


class Page:
    def __init__(self, session: Session, document: Document) -> None:
        self._session, self._document = session, document
        survey = session.survey
        system = survey.procedure.system
        self._channel, self._times = Channel(), Range1d(start=0, end=1)
        self._map, self._sounding = MapPlot(survey), SoundingPlot(system)
        self._altitude = AltitudePlot(self._times)
        self._time_plots: list[TimePlot] = [
            self._altitude,
            *(GatePlot(survey, moment, self._times) for moment in system.columns),
            SectionPlot(survey, self._times),
            ResidualPlot(survey, self._times),
        ]
        self._shown: Window | None = None
        self._answered = 0
        self._file_seen: list[int] | None = None
        self._assemble()
        has_run = len(session.residuals) > len(session.window.inside)
        self._draw("" if has_run else NO_RUN)

    def _assemble(self) -> None:
        document, channel = self._document, self._channel
        names = [each.plot.name for each in self._time_plots]
        style, script = _asset("page.css"), _asset("page.js")
        _use_template(document, "page.html", style=style, script=script, time_plots=names)
        for each in self._time_plots:
            dragged = CustomJS(args={"name": each.plot.name}, code="review.dragged(name, cb_obj)")
            each.plot.js_on_event(SelectionGeometry, dragged)
            each.plot.js_on_event(Tap, CustomJS(code="review.send('choose', {seconds: cb_obj.x})"))
        # The channel reaches the browser as part of a plot, since it has no view of its own.
        tapped = "review.send('go_to', {easting: cb_obj.x, northing: cb_obj.y})"
        self._map.plot.js_on_event(Tap, CustomJS(args={"channel": channel}, code=tapped))
        for plot in (self._map.plot, self._sounding.plot, *(p.plot for p in self._time_plots)):
            document.add_root(plot)
        connect = CustomJS(args={"channel": channel}, code="review.connect(channel)")
        document.js_on_event(DocumentReady, connect)
        document.js_on_event("connection_lost", CustomJS(code="review.disconnected()"))
        channel.on_change("request", lambda attr, old, new: self._answer(new))
        document.add_periodic_callback(self._watch_file, WATCH_INTERVAL_MS)

    def _answer(self, text: str) -> None:
        session, request = self._session, Request.model_validate_json(text)
        session.author, session.reason = request.author, request.reason
        self._answered = request.number
        try:
            if request.command not in COMMANDS:
                raise InputError(f"There is no command '{request.command}'.")
            message = validate_call(getattr(session, request.command))(**request.arguments)
        except InputError as error:
            self._draw(str(error), is_problem=True)
        except Exception as error:  # the tab must live on, as it holds the unsaved edits
            logger.exception("'%s' failed", request.command)
            self._draw(f"That failed ({error}). The terminal has the details.", is_problem=True)
        else:
            self._draw(message or "")

    def _watch_file(self) -> None:
        journal = self._session.journal
        seen: list[int] = []
        with suppress(OSError):
            seen = signature(journal.path)
        if seen == self._file_seen:
            return
        self._file_seen, before = seen, journal.saved
        try:
            self._session.reload_edits()
        except InputError as error:
            self._draw(str(error), is_problem=True)
        else:
            if journal.saved != before:
                self._draw(f"Read {journal.path.name} again.")

    def _draw(self, message: str, is_problem: bool = False) -> None:
        session, window = self._session, self._session.window
        if window is not self._shown:
            self._draw_window(window)
        self._altitude.show_edits(window, session.journal.edits)
        for each in self._time_plots:
            each.cursor.location = window.seconds[session.chosen]
        self._map.choose(window, session.chosen)
        self._sounding.show(window, session.chosen)
        notice = {"answered": self._answered, "message": message, "is_problem": is_problem}
        self._channel.update(state=json.dumps(_state(session) | notice))

    def _draw_window(self, window: Window) -> None:
        moved = self._shown is None or _place(self._shown) != _place(window)
        self._shown = window
        # Each change travels alone, and the browser would paint after every few.
        for each in self._time_plots:
            each.plot.hold_render = True
        if moved:
            self._times.update(start=window.start, end=max(window.end, window.start + 1))
        for each in self._time_plots:
            each.show(window)
            if moved:
                each.rescale(window)
            each.plot.hold_render = False
        self._map.show(window, self._session.residuals)


def _place(window: Window) -> tuple[int, float, float]:
    return window.line.number, window.start, window.end


def _state(session: Session) -> dict[str, Any]:
    """What the controls show. The script treats all text in it as plain."""
    window, journal = session.window, session.journal
    checkers = journal.checkers()
    lines = []
    for line in session.survey.lines:
        names = ", ".join(dict.fromkeys(checkers.get(line, [])))
        status = f"✓ {names}" if checkers.get(line) else "edited" if line in checkers else ""
        lines.append([str(line), f"{line} {status}".strip()])
    return {
        "lines": lines,
        "line": str(window.line.number),
        "start": window.start,
        "end": window.end,
        "duration": window.line.seconds[-1],
        "length": session.length,
        "sounding": caption(window, session.chosen),
        "authors": sorted({signed.author for signed in journal.edits} - {""}),
        "unsaved": len(journal.unsaved),
        "can_redo": bool(journal.undone),
    }
