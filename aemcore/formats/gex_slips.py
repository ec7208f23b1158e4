"""Warns of .gex keys that seem to be mistyped or lost, which would give another instrument."""

import logging
from collections.abc import Sequence
from difflib import get_close_matches

from aemcore.formats.ini import Block

logger = logging.getLogger(__name__)

# Keys that have a default. A file that sets one of SHARED_KEYS for one channel sets it for all.
SHARED_KEYS = ("GateTimeShift", "GateFactor", "RemoveInitialGates", "TiBLowPassFilter")
CHANNEL_KEYS = (
    *SHARED_KEYS,
    *("MeaTimeDelay", "FrontGateTime", "RxCoilNumber", "SignPattern", "UniformDataSTD"),
    *("SystemResponseConvolution", "TransmitterMoment", "ReceiverPolarizationXYZ"),
)
LIKENESS = 0.85


def warn_of_slips(general: Block, channels: Sequence[Block]) -> None:
    """``channels`` are those that are inverted."""
    _warn_of_misspelt(general, "FrontGateDelay")
    for channel in channels:
        for key in CHANNEL_KEYS:
            is_usual = key in SHARED_KEYS and any(key in other for other in channels)
            if not _warn_of_misspelt(channel, key) and is_usual and key not in channel:
                _warn(channel, key, "though another channel has it")
        coil_filter = f"RxCoilLPFilter{channel.whole('RxCoilNumber', 1)}"
        if coil_filter not in general and any("lpfilter" in key for key in general.entries):
            _warn(general, coil_filter, f"though [{channel.name}] uses that coil")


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
