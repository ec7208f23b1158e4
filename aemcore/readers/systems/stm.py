"""Reads .stm files, in which Geoscience Australia describes an instrument, one file a moment."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from aemcore.config.systems import SystemFiles
from aemcore.core.errors import InputError
from aemcore.core.notices import Concern, notify
from aemcore.core.system import Channel, Gate, LowPass, System
from aemcore.readers.kinds import DIPOLE_AREA, hinting_at_system
from aemcore.readers.systems.gex import (
    AREA_TOLERANCE,
    MAX_GATES,
    checked_gates,
    filter_stages,
    read_system,
    round_loop,
    warn_of_receiver,
)
from aemcore.readers.systems.waveforms import check_time_zero, read_waveform
from aemcore.readers.text.decoding import read_text
from aemcore.readers.text.ini import Block

LOW_MOMENT_SPACING = 5e-3  # s: SkyTEM's LM pulses are closer together, and its HM's further apart
RADII = (0.1, 500.0)  # m
WAVEFORM, WINDOWS = "WaveFormCurrent", "WindowTimes"
# The keys of each block that are read, and those of numerical settings that are not needed.
KEYS = {
    "system": "Name|Type",
    "transmitter": "NumberOfTurns|PeakCurrent|LoopArea|BaseFrequency|WaveformDigitisingFrequency",
    "receiver": "NumberOfWindows|WindowWeightingScheme",
    "lowpassfilter": "CutOffFrequency|Order",
    "forwardmodelling": "ModellingLoopRadius|OutputType|[XYZ]OutputScaling|FrequenciesPerDecade"
    "|SecondaryFieldNormalisation|NumberOfAbsiccaInHankelTransformEvaluation|SaveDiagnosticFiles",
    "waveformcurrent": r" row \d+",
    "windowtimes": r" row \d+",
}
_EDGE = re.compile(r"(\w+)[\s,;]+(begin|end)", re.IGNORECASE)


@dataclass(frozen=True)
class MomentFile:
    """What one .stm says. The moment is named by its pulse rate."""

    name: str
    moment: Channel
    loop_area: float  # m^2
    unit_scale: float  # from the unit that it gives the voltages to V/(A m^4)


def read_described(
    files: SystemFiles, responses: Sequence[Path] = (), unit_scale: float | None = None
) -> System:
    """``unit_scale`` is that of `data.unit`, to be compared with the unit that a .stm states."""
    if files.receiver is None:
        return read_system(files.path, responses)
    read = {name: read_stm(path) for name, path in files.stm.items()}
    first, last = next(iter(read.values())), list(read.values())[-1]
    names = " and ".join(path.name for path in files.stm.values())
    if len(read) > 1 and first.moment.gates[-1].close >= last.moment.gates[-1].close:
        raise InputError(
            f"{names}: the gates of HM must end later than those of LM, but do not. Check that "
            "system.LM and system.HM are two files, and not swapped."
        )
    if abs(first.loop_area / last.loop_area - 1) > AREA_TOLERANCE:
        raise InputError(
            f"{names}: their loops have {first.loop_area:.4g} and {last.loop_area:.4g} m2, but "
            "the moments share one. Correct ModellingLoopRadius, or use the files of one system."
        )
    warn_of_receiver(names, "system.receiver", files.receiver)
    if responses:
        said = "it is not used, as .stm files take no system response."
        notify(Concern.ASSUMED, said, "Remove system_response.", place=responses[0].name)
    # A scaling of 1 says nothing, as the data may have been scaled in another file.
    for scale in sorted({one.unit_scale for one in read.values()} - {1.0}) if unit_scale else ():
        if not math.isclose(scale, unit_scale or scale):
            said = f"ZOutputScaling puts the voltages in {scale:g} V/Am4, but they are read in "
            said += f"{unit_scale:g} V/Am4."
            notify(Concern.MODELS, said, "Check data.unit.", place=files.path.name)
    return System(
        description=" and ".join(dict.fromkeys(one.name for one in read.values())),
        loop=tuple(round_loop((first.loop_area + last.loop_area) / 2)),
        receiver=files.receiver,
        channels=tuple(_named(one.moment, name) for name, one in read.items()),
    )


def read_stm(path: Path) -> MomentFile:
    with hinting_at_system(path):
        return _moment_file(path, _blocks(path))


def _named(moment: Channel, name: str) -> Channel:
    return replace(moment, moment=name, number=1 if name == "LM" else 2)


def _moment_file(path: Path, blocks: dict[str, Block]) -> MomentFile:
    def block(name: str) -> Block:
        if name.lower() not in blocks:
            raise InputError(
                f"{path}: has no block from '{name} Begin' to '{name} End', so it is not a whole "
                ".stm file. Use the one that was published with the data."
            )
        return blocks[name.lower()]

    system, transmitter, receiver = map(block, ("System", "Transmitter", "Receiver"))
    current, modelling = block(WAVEFORM), block("ForwardModelling")
    _require(modelling, "OutputType", "dB/dt")
    _require(modelling, "SecondaryFieldNormalisation", "none")
    _require(receiver, "WindowWeightingScheme", "AreaUnderCurve", "Boxcar")
    if not current.numbered(stem := f"{current.name} row "):
        raise current.error("its table", "is missing. Put the rows of time and current in it.")
    waveform = read_waveform(current, transmitter, stem, "BaseFrequency")
    gates = _gates(receiver, block(WINDOWS))
    check_time_zero(current, stem, waveform, gates)
    filters = _filters(blocks["lowpassfilter"]) if "lowpassfilter" in blocks else ()
    moment = Channel(moment="", number=0, gates=gates, waveform=waveform, receiver_filters=filters)
    _warn_of_unused(transmitter, blocks)
    if "ModellingLoopRadius" in modelling:
        area = math.pi * modelling.within("ModellingLoopRadius", 0, *RADII) ** 2
    else:
        area, said = DIPOLE_AREA, "it has no ModellingLoopRadius, so the transmitter is a dipole."
        cure = "To model the loop, add that key: sqrt(loop's area / pi)."
        notify(Concern.ASSUMED, said, cure, place=path.name)
    return MomentFile(
        name=system.text("Name") or path.stem,
        moment=_named(moment, "LM" if waveform.spacing < LOW_MOMENT_SPACING else "HM"),
        loop_area=area,
        unit_scale=1 / (abs(modelling.number("ZOutputScaling", 1)) or 1),
    )


def _blocks(path: Path) -> dict[str, Block]:
    """By lower-case name. The rows of a table are its keys `<name> row 1`, `<name> row 2`..."""
    blocks: dict[str, Block] = {}
    inside: list[Block] = []
    rows = Counter[str]()
    for number, text in enumerate(read_text(path).split("\n"), start=1):
        line, where = text.split("//")[0].strip().strip(",;").strip(), f"{path}, line {number}"
        edge = _EDGE.fullmatch(line)
        if edge and edge[2].lower() == "begin":
            if edge[1].lower() in blocks:
                raise InputError(f"{where}: {edge[1]} begins again. Give each moment its own file.")
            inside.append(blocks.setdefault(edge[1].lower(), Block(path, edge[1])))
        elif edge:
            if not inside or inside.pop().name.lower() != edge[1].lower():
                raise InputError(f"{where}: '{line}' does not end the last block begun. Mend it.")
        elif line and inside and not line.startswith(("#", "!")):
            block, (key, sign, value) = inside[-1], map(str.strip, line.partition("="))
            if not sign and block.name.lower() not in (WAVEFORM.lower(), WINDOWS.lower()):
                raise InputError(f"{where}: '{line[:60]}' has no '='. Add it, or start it with //.")
            if not sign:
                rows[block.name] += 1
                key, value = f"{block.name} row {rows[block.name]}", line
            block.add(key, number, value)
    if inside:
        raise InputError(f"{path}: has no '{inside[-1].name} End'. Copy it again if it is cut off.")
    return blocks


def _require(block: Block, key: str, *modelled: str) -> None:
    given = block.text(key, modelled[0]).strip("\"'")
    if given.lower() not in map(str.lower, modelled):
        raise block.error(
            key, f"is '{given[:40]}', but only {modelled[0]} is modelled. Use a .stm of such data."
        )


def _gates(receiver: Block, windows: Block) -> tuple[Gate, ...]:
    keys = windows.numbered(f"{windows.name} row ")
    if not 1 <= receiver.whole("NumberOfWindows", len(keys)) == len(keys) <= MAX_GATES:
        raise receiver.error(
            "NumberOfWindows",
            f"must be the number of rows in {WINDOWS}, from 1 to {MAX_GATES}, but those are "
            f"{len(keys)}. Correct it, or complete the table.",
        )
    spans = enumerate(windows.rows(f"{windows.name} row ", 2), 1)
    gates = [Gate(number, (opens + closes) / 2, opens, closes) for number, (opens, closes) in spans]
    return checked_gates(windows, list(keys.values()), gates, "opening and closing time")


def _filters(block: Block) -> tuple[LowPass, ...]:
    if not block.entries:
        return ()
    cutoffs = block.numbers("CutOffFrequency")
    pairs = zip(block.numbers("Order", len(cutoffs)), cutoffs, strict=True)
    return tuple(stage for pair in pairs for stage in filter_stages(block, "Order", *pair))


def _warn_of_unused(transmitter: Block, blocks: dict[str, Block]) -> None:
    keys = ("NumberOfTurns", "PeakCurrent", "LoopArea")
    if (moment := math.prod(transmitter.number(key, 1) for key in keys)) != 1:
        said = f"its turns, current and loop area make {moment:.6g} A m2, not 1. The voltages are "
        said += "taken as divided by that moment already, as SkyTEM's are."
        notify(Concern.ASSUMED, said, "If they are not, divide them.", place=transmitter.path.name)
    for name, block in blocks.items():
        for key in block.entries:
            if not re.fullmatch(KEYS.get(name, ""), key.removeprefix(name), re.IGNORECASE):
                said = f"the key '{key[:40]}' is not known in {block.name[:40]}, and has no effect."
                block.doubt(key, said, "Check the spelling of both.")
