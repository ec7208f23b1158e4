"""The report's chapter on the instrument."""

from collections.abc import Sequence
from itertools import groupby

from aemcore.core.flown import flown_systems
from aemcore.core.system import Channel, LowPass, Member, System
from aemcore.drawing.document import UNKNOWN, Block, Chapter, Figure, Paragraph, Tabular, counted
from aemcore.products.quality.chapters import WAVEFORMS

MICROSECONDS = 1e6

PRINCIPLE = (
    "The survey used the transient electromagnetic method, in the form that Sørensen and Auken "
    "(2004) describe for SkyTEM. A helicopter carries a horizontal loop of wire. Each time the "
    "current in it is cut, eddy currents spread down through the ground, and a receiver coil "
    "records the decay of their magnetic field (dB/dt) in time windows called gates. The decay is "
    "slow over conductive ground and quick over resistive ground, and later gates tell of greater "
    "depths. One decay, averaged over a short stretch of line, is a sounding."
)


def system_chapter(system: System) -> Chapter:
    figure = Figure(WAVEFORMS.path, WAVEFORMS.description)
    if not system.members:
        *described, gates = _description(system, "")
        return Chapter("The system", [Paragraph(PRINCIPLE), *described, figure, gates])
    several = Paragraph(
        f"The survey was flown with {len(system.members)} systems. Each line is processed and "
        "modelled with its own, and all are inverted together. In files and figures a moment has "
        "its system's number, as in LM2. Each system's gates have columns of their own, which "
        "are empty on the lines of the others."
    )
    each = zip(system.members, flown_systems(system), strict=True)
    chapters = [
        Chapter(f"System {n}", [_lines(system, member), *_description(flown.system, str(n))])
        for n, (member, flown) in enumerate(each, 1)
    ]
    return Chapter("The systems", [Paragraph(PRINCIPLE), several, figure], chapters)


def _lines(system: System, member: Member) -> Paragraph:
    every = sorted(line for one in system.members for line in one.lines)
    runs = [list(run) for is_own, run in groupby(every, set(member.lines).__contains__) if is_own]
    spans = (f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return Paragraph(f"It flew {counted(len(member.lines), 'line')}: {', '.join(spans)}.")


def _description(system: System, number: str) -> list[Block]:
    """``number`` keeps the tables of several systems apart."""
    x, y, z = system.receiver
    geometry = [
        ("Description", system.description or UNKNOWN),
        ("Transmitter loop", f"{len(system.loop)} corners, {system.loop_area:,.1f} m²"),
        ("Z receiver", f"x {x:g} m, y {y:g} m, z {z:g} m"),
    ]
    geometry += [
        (f"{device} {place}", "x {:g} m, y {:g} m, z {:g} m".format(*position))
        for device, positions in (("GPS antenna", system.gps), ("Altimeter", system.altimeters))
        for place, position in enumerate(positions, 1)
    ]
    columns = {moment.name: _moment_facts(moment) for moment in system.moments}
    return [
        Paragraph(_moments_in_words(system), see=(f"moments{number}", f"gates{number}")),
        Tabular(
            "The system. Positions are from the loop's centre: x forward, y starboard, z down.",
            ["Item", "Value"],
            geometry,
        ),
        Tabular.side_by_side(
            "The moments. Times are from the start of turn-off.",
            "Item",
            columns,
            f"moments{number}",
        ),
        _gate_table(system, f"gates{number}"),
    ]


def _moments_in_words(system: System) -> str:
    spans = " and ".join(
        f"{moment.name} has {counted(len(moment.gates), 'gate')} from "
        f"{moment.gates[0].centre * MICROSECONDS:,.1f} µs to {moment.gates[-1].centre * 1e3:.3g} ms"
        for moment in system.moments
    )
    if len(system.moments) == 1:
        return f"This survey's data are of one transmitter moment: {spans}."
    return (
        "Two transmitter moments take turns. The low moment (LM) turns off quickly and resolves "
        f"the shallow ground, and the high moment (HM) reaches deeper. Here {spans}."
    )


def _moment_facts(moment: Channel) -> dict[str, str]:
    waveform, gates = moment.waveform, moment.gates
    front_gate = moment.front_gate
    return {
        "Time between pulses": f"{waveform.spacing * 1e3:.4g} ms",
        "Base frequency": f"{1 / (len(waveform.signs) * waveform.spacing):.4g} Hz",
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


def _gate_table(system: System, key: str) -> Tabular:
    by_number = [{gate.number: gate for gate in moment.gates} for moment in system.moments]
    rows = []
    for number in sorted({gate.number for gate in system.gates}):
        row: list[object] = [number]
        for gates in by_number:
            gate = gates.get(number)
            times = (gate.open, gate.centre, gate.close) if gate else ()
            row += [time * MICROSECONDS for time in times] or [""] * 3
        rows.append(row)
    edges = [f"{m.name} {edge}" for m in system.moments for edge in ("opens", "centre", "closes")]
    formats = {"Gate": ""} | dict.fromkeys(edges, ",.2f")
    return Tabular.of("Gate times in µs, with delays and shifts applied.", formats, rows, key)
