"""Warns of .gex keys that seem mistyped, lost or unused, which would give another instrument."""

import logging
import re
from collections.abc import Sequence
from difflib import get_close_matches

from aemcore.core.system import Position, System
from aemcore.readers.text.decoding import to_number
from aemcore.readers.text.ini import Block

logger = logging.getLogger(__name__)

# Keys that have a default. A file that sets one of SHARED_KEYS for one channel sets it for all.
SHARED_KEYS = ("GateTimeShift", "GateFactor", "RemoveInitialGates", "TiBLowPassFilter")
CHANNEL_KEYS = (
    *SHARED_KEYS,
    *("MeaTimeDelay", "FrontGateTime", "RxCoilNumber", "SignPattern", "UniformDataSTD"),
    *("SystemResponseConvolution", "TransmitterMoment", "ReceiverPolarizationXYZ"),
)
LIKENESS = 0.85
# Without their numbers: the keys that are read, and those that normalised voltages do not need.
KNOWN_KEYS = re.compile(
    "|".join(CHANNEL_KEYS)
    + "|NoGates|RemoveGatesFrom|RepFreq|FrontGateDelay|RxCoilLPFilter|GateTime(LM|HM)?"
    "|Waveform(LM|HM)?Point|TxLoop(Point|Sides|Area)|LoopType|.*Position|Description"
    "|NumberOfTurns(LM|HM)?|TxApproximateCurrent|PrimaryFieldDampingFactor|CalculateRawDataSTD"
    "|.*PowerLineMonitor|.*Version",
    re.IGNORECASE,
)
FLAT_LOOPS = (7, 72, 73)  # the values of LoopType for a horizontal loop
AREA_TOLERANCE = 0.1
HIGHEST_RECEIVER = 5.0  # m above the loop; SkyTEM's is at 2


def warn_of_slips(general: Block, channels: Sequence[Block]) -> None:
    """``channels`` are those that are inverted."""
    _warn_of_misspelt(general, "FrontGateDelay")
    for block in (general, *channels):
        _warn_of_unknown(block)
    for channel in channels:
        for key in CHANNEL_KEYS:
            is_usual = key in SHARED_KEYS and any(key in other for other in channels)
            if not _warn_of_misspelt(channel, key) and is_usual and key not in channel:
                _warn(channel, key, "though another channel has it")
        coil_filter = f"RxCoilLPFilter{channel.whole('RxCoilNumber', 1)}"
        if coil_filter not in general and any("lpfilter" in key for key in general.entries):
            _warn(general, coil_filter, f"though [{channel.name}] uses that coil")


def warn_of_geometry(general: Block, system: System) -> None:
    """Compare a SkyTEM's parts with each other. The file is modelled as it is all the same."""
    name = general.path.name
    warn_of_receiver(f"{name}: RxCoilPosition", system.receiver)
    area = to_number(general.word("TxLoopArea"))
    if area and abs(system.loop_area / area - 1) > AREA_TOLERANCE:
        logger.warning(
            "%s: TxLoopArea is %g, but the loop's outline, which is used, holds %.4g m2. Check it.",
            *(name, area, system.loop_area),
        )
    if to_number(general.word("LoopType")) not in (None, *FLAT_LOOPS):
        logger.warning("%s: its LoopType is not known, so a horizontal loop is modelled.", name)
    lost = {"LM", "HM"} - {moment.name for moment in system.moments}
    # Who wants one moment alone removes the other's channel, and that leaves [Channel2] too.
    for moment in lost if system.moments[0].channel == 1 else ():
        if general.numbered(f"Waveform{moment}Point") or general.numbered(f"GateTime{moment}"):
            logger.warning(
                "%s describes %s but has no channel for it, so it seems to be cut off after "
                "[Channel1], and no %s data are used. Copy it again, or remove the %s tables.",
                *(name, moment, moment, moment),
            )


def warn_of_receiver(source: str, receiver: Position) -> None:
    if (depth := receiver[2]) > 0 or depth < -HIGHEST_RECEIVER:
        logger.warning(
            "%s puts the receiver %.3g m %s the loop, but SkyTEM's is about 2 m above it. Check "
            "its z, which is in m and counts downward, so its sign is negative.",
            *(source, abs(depth), "below" if depth > 0 else "above"),
        )


def _warn_of_unknown(block: Block) -> None:
    """A number other than zero sets something; a text is a remark."""
    for key, (line, value) in block.entries.items():
        is_set = any(to_number(word) for word in value.split())
        if is_set and not KNOWN_KEYS.fullmatch(key.rstrip("0123456789")):
            logger.warning(
                "%s, line %d: the key '%s' is not known, so it has no effect. Check its spelling.",
                *(block.path.name, line, key[:40]),
            )


def _warn_of_misspelt(block: Block, key: str) -> bool:
    near = [] if key in block else get_close_matches(key.lower(), block.entries, 1, LIKENESS)
    if near:
        _warn(block, key, f"but line {block.entries[near[0]][0]} has a key much like it")
    return bool(near)


def _warn(block: Block, key: str, reason: str) -> None:
    logger.warning(
        "%s, [%s]: has no %s, %s. Check that the file is not mistyped or cut off.",
        *(block.path.name, block.name, key, reason),
    )
