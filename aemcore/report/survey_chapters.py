"""The report's chapters on the survey and the instrument."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from shapely import Polygon

from aemcore.figures.label import SurveyLabel
from aemcore.figures.tracks import line_steps
from aemcore.report.document import UNKNOWN, Block, Chapter, Figure, Table, number_cell
from aemcore.report.layout import WAVEFORM_FIGURE
from aemcore.system import LowPass, Moment, System
from aemcore.tables import Floats, Located, ModelSet

# Earlier times come from deliveries without dates, whose clock starts anywhere.
EARLIEST_DATE = datetime(1995, 1, 1, tzinfo=UTC).timestamp()
LATEST_DATE = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
MICROSECONDS = 1e6


def survey_chapter(
    label: SurveyLabel, release: str, survey: Located, model_sets: Sequence[ModelSet]
) -> Chapter:
    """``survey`` holds every sounding, or the models where there are no soundings."""
    steps = line_steps(survey)
    first = model_sets[0]
    rows = [
        ("Name", label.text),
        ("Release", release),
        ("Coordinate system", label.crs_text),
        ("Flown (UTC)", _dates(survey.time)),
        ("Flight lines", number_cell(len(np.unique(survey.line)))),
        ("Line length", f"{steps.sum() / 1000:,.1f} km"),
        ("Soundings", number_cell(len(survey))),
        ("Median sounding spacing", f"{np.median(steps):,.1f} m" if steps.size else UNKNOWN),
        *((f"{ms.kind.capitalize()} models", number_cell(len(ms.models))) for ms in model_sets),
        ("Easting", _span(survey.easting)),
        ("Northing", _span(survey.northing)),
        ("Ground elevation", _span(first.models.elevation)),
        ("Flight altitude", _span(first.models.input_altitude)),
    ]
    known = [row for row in rows if row[1] != UNKNOWN]
    return Chapter("Survey", [Table("The survey.", ["Item", "Value"], known)])


def system_chapter(system: System) -> Chapter:
    x, y, z = system.receiver
    geometry = [
        ("Description", system.description or UNKNOWN),
        ("Transmitter loop", f"{len(system.loop)} corners, {Polygon(system.loop).area:,.1f} m²"),
        ("Z receiver", f"x {x:g} m, y {y:g} m, z {z:g} m"),
    ]
    columns = [_moment_facts(moment) for moment in system.moments]
    blocks: list[Block] = [
        Table(
            "The system. Positions are from the loop's centre: x forward, y starboard, z down.",
            ["Item", "Value"],
            geometry,
        ),
        Table(
            "The moments. Times are from the start of turn-off.",
            ["Item", *(moment.name for moment in system.moments)],
            [[item, *(column[item] for column in columns)] for item in columns[0]],
        ),
        Figure(WAVEFORM_FIGURE, "The transmitted current and the gates of each moment."),
        _gate_table(system),
    ]
    return Chapter("System", blocks)


def _moment_facts(moment: Moment) -> dict[str, str]:
    waveform, gates = moment.waveform, moment.gates
    front_gate = moment.front_gate
    return {
        "Time between pulses": f"{waveform.spacing * 1e3:.4g} ms",
        "On-time": f"{abs(waveform.times[0]) * 1e3:.4g} ms",
        "Turn-off time": f"{waveform.times[-1] * MICROSECONDS:.4g} µs",
        "Gates": f"{len(gates)} (numbers {gates[0].number} to {gates[-1].number})",
        "Front gate": "none" if front_gate is None else f"{front_gate * MICROSECONDS:.4g} µs",
        "Low-pass filters": _filters(moment.coil_filters + moment.receiver_filters),
        "Measured system response": "yes" if moment.responses else "no",
        "Gate factor": f"{moment.gate_factor:g}",
        "Uniform uncertainty": f"{100 * moment.uniform_std:g} %",
    }


def _filters(filters: Sequence[LowPass]) -> str:
    return ", ".join(f"{stage.cutoff / 1e3:g} kHz" for stage in filters) or "none"


def _gate_table(system: System) -> Table:
    by_number = [{gate.number: gate for gate in moment.gates} for moment in system.moments]
    rows = []
    for number in sorted({gate.number for gate in system.gates}):
        row = [str(number)]
        for gates in by_number:
            gate = gates.get(number)
            times = (gate.open, gate.centre, gate.close) if gate else ()
            row += [number_cell(time * MICROSECONDS, 2) for time in times] or [""] * 3
        rows.append(row)
    edges = [f"{m.name} {edge}" for m in system.moments for edge in ("opens", "centre", "closes")]
    return Table("Gate times in µs, with delays and shifts applied.", ["Gate", *edges], rows)


def _span(values: Floats) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():z,.0f} to {known.max():z,.0f} m" if known.size else UNKNOWN


def _dates(times: Floats) -> str:
    known = times[np.isfinite(times)]
    if not known.size or known.min() < EARLIEST_DATE or known.max() > LATEST_DATE:
        return UNKNOWN
    days = (datetime.fromtimestamp(time, UTC).date() for time in (known.min(), known.max()))
    return " to ".join(dict.fromkeys(day.isoformat() for day in days))
