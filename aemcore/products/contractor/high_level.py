"""The tests of the high-level lines against their limits: their tables, and a figure a line."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from aemcore.config.contractor import HighLevel, Limits
from aemcore.core.csv_tables import write_csv
from aemcore.core.errors import InputError
from aemcore.core.flown import flown_on
from aemcore.core.notices import Concern, Gravity, notify
from aemcore.core.products import LINE, Deliver, Product
from aemcore.core.system import Channel, System
from aemcore.core.tables import Floats, Records
from aemcore.drawing.colours import BLUE, INK, VERMILION, label_decades, set_time_axis
from aemcore.drawing.document import Chapter, Figure, Paragraph, Tabular
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.sheet import TITLE_BLOCK, Box, Sheet
from aemcore.processing.measured_noise import gate_statistics
from aemcore.processing.noise import EARLIEST
from aemcore.products.contractor.shared import VERDICT, skipped_chapter

NOISE_ALLOWANCE = 2.0  # the default limit of the STD, in units of the stated noise
LIMIT_TIME = 1e-3  # s, at which a single limit is given

Verdict = Literal["pass", "fail", "not judged"]

SHEET_WIDTH, ROW_HEIGHT = 8.0, 2.6
STATISTICS = {"mean": "size of the mean", "std": "standard deviation"}


TITLE = "High-level lines"
CHANNEL = {"line": LINE, "channel": ("", "Moment and component")}
SUMMARY = Product(
    "contractor/high_level/summary.csv",
    "The verdict on each high-level line and channel.",
    {
        **CHANNEL,
        "statistic": ("", "What is judged, the mean or the STD"),
        "gates": ("", "Number of gates judged"),
        "failed_gates": ("", "Number of gates over their limit"),
        "verdict": VERDICT,
    },
)
GATES = Product(
    "contractor/high_level/gates.csv",
    "Each high-level gate's mean, STD and limits.",
    {
        **CHANNEL,
        "gate": ("", "Number of the gate in the system's file"),
        "time": ("s", "Centre of the gate"),
        "mean mean_limit": ("V/(A m⁴)", "Mean of the gate, and the limit on it"),
        "std std_limit": ("V/(A m⁴)", "STD of the gate, and the limit on it"),
    },
)
FIGURE = Product("contractor/high_level/line_{line}.png", "A line's gates against their limits.")


@dataclass(frozen=True, eq=False)
class Criterion:
    """A statistic of each gate and the limit of its size, in V/(A m^4). NaN is not judged."""

    values: Floats
    limits: Floats
    pass_share: float

    @property
    def judged(self) -> int:
        return int(np.isfinite(self.values + self.limits).sum())

    @property
    def failed(self) -> int:
        return int((np.abs(self.values) > self.limits).sum())

    @property
    def verdict(self) -> Verdict:
        if not self.judged:
            return "not judged"
        return "pass" if (self.judged - self.failed) / self.judged >= self.pass_share else "fail"


@dataclass(frozen=True, eq=False)
class ChannelCheck:
    """One moment and component of one line."""

    line: int
    channel: str  # such as "LM_Z"
    moment: Channel
    criteria: dict[str, Criterion]  # for each of STATISTICS


def check_line(
    records: Records, system: System, settings: HighLevel, unit_scale: float, floor: Floats
) -> Iterator[ChannelCheck]:
    """Check each channel that has data. ``floor`` is the config's noise in each gate."""
    stated = floor.copy()
    if records.std is not None:
        stated = np.fmax(stated, np.ma.median(np.ma.masked_invalid(records.std), 0).filled(0))
    noise = {
        (moment.moment, gate.number): level or np.nan
        for moment in system.moments
        for gate, level in zip(moment.gates, stated[system.columns[moment.name]], strict=True)
    }
    for moment in system.channels:
        channel, gates = f"{moment.moment}_{moment.component}", system.columns[moment.name]
        mean, std = gate_statistics(moment.gate_factor * records.data[:, gates])
        expected = np.array([noise.get((moment.moment, g.number), np.nan) for g in moment.gates])
        defaults = {"mean": np.where(std > 0, std, np.nan), "std": NOISE_ALLOWANCE * expected}
        given = {"mean": settings.mean_limits, "std": settings.std_limits}
        criteria = {}
        for name, values in (("mean", mean), ("std", std)):
            own = _limits(given[name], f"{name}_limits", channel, moment)
            limits = defaults[name] if own is None else unit_scale * own
            criteria[name] = Criterion(values, limits, settings.pass_share)
        yield ChannelCheck(int(records.line[0]), channel, moment, criteria)


def _limits(limits: Limits, key: str, channel: str, moment: Channel) -> Floats | None:
    given = next((value for name, value in limits.items() if name == channel), None)
    if given is None:
        return None
    if not isinstance(given, tuple):
        times = np.maximum([gate.centre for gate in moment.gates], EARLIEST)
        return given / np.sqrt(times / LIMIT_TIME)
    if len(given) != len(moment.gates):
        raise InputError(
            f"contractor.high_level.{key}.{channel} has {len(given)} values, but the channel has "
            f"{len(moment.gates)} gates past RemoveInitialGates. Give one for each, or one number."
        )
    return np.array(given)


def draw_high_level(label: SurveyLabel, checks: Sequence[ChannelCheck], path: Path) -> None:
    """One row of panels for each channel of a line."""
    with Sheet(label, SHEET_WIDTH, TITLE_BLOCK + ROW_HEIGHT * len(checks) + 0.3) as sheet:
        for row, check in enumerate(reversed(checks)):
            times = 1e6 * np.array([gate.centre for gate in check.moment.gates])
            for column, (name, criterion) in enumerate(check.criteria.items()):
                box = Box(0.8 + 3.8 * column, 0.8 + ROW_HEIGHT * row, 3.1, ROW_HEIGHT - 0.8)
                panel = sheet.axes(box)
                _draw_criterion(panel, times, criterion)
                channel = check.channel.replace("_", " ")
                panel.set_title(f"{channel}, {STATISTICS[name]}: {criterion.verdict}")
        footer = "The dashed line is the limit. Crosses are gates that exceed it."
        sheet.save(path, f"High-level line {checks[0].line}", footer=footer)


def _draw_criterion(panel: Axes, times: Floats, criterion: Criterion) -> None:
    size = np.where(criterion.values == 0, np.nan, np.abs(criterion.values))
    over = size > criterion.limits
    panel.plot(times, criterion.limits, "--", color=INK)
    panel.plot(times[~over], size[~over], "o", color=BLUE, markersize=3.5)
    panel.plot(times[over], size[over], "x", color=VERMILION, markersize=5)
    set_time_axis(panel, times)
    if np.isfinite(size).any():
        powers = np.log10(np.r_[size, criterion.limits])
        ends = 10 ** np.floor(np.nanmin(powers)), 10 ** np.ceil(np.nanmax(powers) + 0.01)
        panel.set(yscale="log", ylim=ends)
        label_decades(panel.yaxis, as_powers=True)
    panel.set_ylabel("dB/dt (V/(A m⁴))")
    panel.grid(True)


def deliver_high_level(
    label: SurveyLabel,
    lines: Iterable[Records],
    system: System,
    settings: HighLevel,
    unit_scale: float,
    floor: Floats,
    deliver: Deliver,
) -> Chapter:
    """Judge the records of each line, and write the figures and the tables.

    The noise ``floor`` of each gate is in V/(A m^4), and ``unit_scale`` takes the limits there.
    """
    checks, figures = [], []
    for records in lines:
        line = int(records.line[0])
        flown = flown_on(system, line)
        own = flown.narrow(records), flown.system
        found = list(check_line(*own, settings, unit_scale, floor[flown.gates]))
        file = deliver(FIGURE, line=line)
        draw_high_level(label, found, file.path)
        figures.append(Figure(file.name, f"High-level line {line}: its gates and their limits."))
        checks += found
    if not checks:
        return skipped_chapter(
            TITLE, "The survey has none of those named.", "See lines.high_level."
        )
    rows = [
        (check.line, check.channel, name, criterion.judged, criterion.failed, criterion.verdict)
        for check in checks
        for name, criterion in check.criteria.items()
    ]
    _warn(checks, settings)
    write_csv(deliver(SUMMARY), rows)
    write_csv(deliver(GATES), (row for check in checks for row in _gates(check)), ".5g")
    introduction = Paragraph(
        "Far above the ground a gate's mean is the system's bias, and its standard deviation (std) "
        f"the noise of one record. Spikes are left out. A channel passes where at least "
        f"{100 * settings.pass_share:g} % of its gates are within the limit."
    )
    headings = {name.replace("_", " ").capitalize(): "" for name in SUMMARY.columns}
    table = Tabular.of("The high-level tests.", headings, rows)
    return Chapter(TITLE, [introduction, table, *figures])


def _gates(check: ChannelCheck) -> Iterator[tuple[object, ...]]:
    columns = [column for each in check.criteria.values() for column in (each.values, each.limits)]
    for gate, *values in zip(check.moment.gates, *columns, strict=True):
        yield check.line, check.channel, gate.number, gate.centre, *values


def _warn(checks: list[ChannelCheck], settings: HighLevel) -> None:
    for check in checks:
        tell = partial(notify, Concern.ACCEPTANCE, place=f"High-level line {check.line}")
        for name, criterion in check.criteria.items():
            if criterion.verdict == "fail":
                over = f"is over its limit in {criterion.failed} of {criterion.judged} gates"
                sentence = f"{check.channel} fails. The {STATISTICS[name]} {over}."
                tell(sentence, gravity=Gravity.GRAVE)
            elif criterion.verdict == "not judged":
                tell(
                    f"In {check.channel} the {STATISTICS[name]} is not judged, for want of records "
                    "or of a limit.",
                    f"Limits are given in contractor.high_level.{name}_limits.",
                )
    limited = {*settings.mean_limits, *settings.std_limits}
    for channel in sorted(limited - {check.channel for check in checks}):
        sentence = f"High-level limits were set for {channel}, which has no data."
        notify(Concern.ACCEPTANCE, sentence, "Check the names in contractor.high_level.")
