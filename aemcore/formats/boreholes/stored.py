"""The boreholes of a survey in the store."""

import json
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from aemcore.geology.boreholes import Bed, Borehole, Log

FILE = "boreholes.json"
_ARRAYS = ("top", "bottom", "conductivity")


def save_boreholes(entry: Path, boreholes: Sequence[Borehole]) -> None:
    (entry / FILE).write_bytes(json.dumps([*map(_plain, boreholes)]).encode())


def load_boreholes(entry: Path | None) -> list[Borehole]:
    """None stands for a survey without any."""
    return [*map(_borehole, json.loads((entry / FILE).read_bytes()))] if entry else []


def _plain(hole: Borehole) -> dict[str, Any]:
    plain = vars(hole) | {"beds": [astuple(bed) for bed in hole.beds]}
    if log := hole.log:  # a folder is no part of a result
        arrays = {name: getattr(log, name).tolist() for name in _ARRAYS}
        plain["log"] = vars(log) | arrays | {"file": log.file.name}
    return plain


def _borehole(plain: dict[str, Any]) -> Borehole:
    if log := plain["log"]:
        arrays = {name: np.array(log[name]) for name in _ARRAYS}
        plain["log"] = Log(**log | arrays | {"file": Path(log["file"])})
    plain["beds"] = tuple(Bed(*bed) for bed in plain["beds"])
    return Borehole(**plain)
