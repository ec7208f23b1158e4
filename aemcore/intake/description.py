"""Describes any input file in plain values, having read all of it."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from aemcore.config.boreholes import BoreholeFile
from aemcore.errors import InputError
from aemcore.formats.boreholes.reading import read_contents
from aemcore.formats.boreholes.text_table import is_borehole_table
from aemcore.formats.kinds import Kind, kind_of
from aemcore.formats.navigation.lin import read_lin
from aemcore.formats.navigation.sps import read_sps
from aemcore.formats.netcdf import describe_netcdf
from aemcore.formats.survey.loading import load_config
from aemcore.formats.systems.gex import read_system
from aemcore.formats.systems.other_systems import system_of_gex, unsupported
from aemcore.formats.systems.sr2 import read_responses
from aemcore.formats.systems.stm import read_stm
from aemcore.formats.tables.alc import read_alc
from aemcore.formats.tables.table_file import ABSENT
from aemcore.formats.text.decoding import plain_name, require_file
from aemcore.intake.table_description import describe_table
from aemcore.system import Moment

Description = dict[str, Any]


def describe(path: Path) -> Description:
    """`format` says what the file is. A table has `records`, the number of its data rows."""
    require_file(path)
    reader = _BY_SUFFIX.get(plain_name(path).suffix.lower())
    if reader is None and kind_of(path) is Kind.NETCDF:
        return {"file": path.name, "format": "aemcore NetCDF"} | describe_netcdf(path)
    if reader is None and path.name.lower().endswith(".edits.csv"):
        reader = _edits
    if reader is None and is_borehole_table(path):
        reader = _boreholes
    return {"file": path.name} | (reader or describe_table)(path)


def _system(path: Path) -> Description:
    system = read_system(path)
    other = system_of_gex(path, system)
    return {
        "format": "system description",
        "description": system.description,
        **({"unsupported": f"It {unsupported(other)}"} if other else {}),
        "loop_corners": len(system.loop),
        "receiver": list(system.receiver),
        "gates": len(system.gates),
        "gates_in_ramp": int(system.in_ramp.sum()),
        "moments": {moment.name: _moment(moment) for moment in system.moments},
        "x_moments": {moment.name: _moment(moment) for moment in system.x_moments},
    }


def _moment_file(path: Path) -> Description:
    stm = read_stm(path)
    return {
        "format": "system description of one moment",
        "description": stm.name,
        "loop_area_m2": round(stm.loop_area, 2),
        "gates": len(stm.moment.gates),
        "moments": {stm.moment.name: _moment(stm.moment)},
    }


def _moment(moment: Moment) -> Description:
    filters = (*moment.coil_filters, *moment.receiver_filters)
    return {
        "channel": moment.channel,
        "gates": len(moment.gates),
        "gate_numbers": f"{moment.gates[0].number}-{moment.gates[-1].number}",
        "gate_times_s": [float(f"{gate.centre:.7g}") for gate in moment.gates],
        "turn_off_ends_s": moment.waveform.times[-1],
        "pulse_spacing_s": float(f"{moment.waveform.spacing:.7g}"),
        "filters_hz": [stage.cutoff for stage in filters],
        "front_gate_s": moment.front_gate,
        "gate_factor": moment.gate_factor,
        "system_responses": len(moment.responses),
    }


def _column_map(path: Path) -> Description:
    alc = read_alc(path)
    roles = {role: columns for role, columns in alc.roles.items() if columns}
    roles |= {f"gates of channel {channel}": columns for channel, columns in alc.gates.items()}
    roles |= {f"STD of channel {channel}": columns for channel, columns in alc.stds.items()}
    roles |= {f"flags of channel {channel}": columns for channel, columns in alc.flags.items()}
    numbered = {role: [c + 1 for c in columns if c != ABSENT] for role, columns in roles.items()}
    return {"format": "column map", "dummy": alc.dummy, "roles": numbered}


def _responses(path: Path) -> Description:
    channels = {
        f"channel {channel}": [
            f"{len(one.times)} points from {_utc(one.begin)} to {_utc(one.end)}" for one in found
        ]
        for channel, found in read_responses([path]).items()
    }
    return {"format": "system response", "channels": channels}


def _navigation(path: Path) -> Description:
    devices = read_sps([path])
    counts = {name: len(rows) for name, rows in devices.items()}
    return {"format": "navigation", "records": sum(counts.values()), "devices": counts}


def _line_times(path: Path) -> Description:
    stretches = read_lin([path])
    return {
        "format": "line times",
        "lines": len({stretch.line for stretch in stretches}),
        "period": [_utc(stretches[0].start), _utc(stretches[-1].end)],
    }


def _config(path: Path) -> Description:
    return {"format": "survey config", "settings": load_config(path).model_dump(mode="json")}


def _edits(path: Path) -> Description:
    from aemcore.formats.survey.edits import read_edits

    return {"format": "manual edits", "records": len(read_edits(path))}


def _boreholes(path: Path) -> Description:
    """Positions are as the file writes them, as only a survey can tell their CRS."""
    contents = read_contents(BoreholeFile(file=path), None)
    holes: dict[str, Description] = defaultdict(dict)
    for name, collar in contents.collars.items():
        holes[name]["position"] = [collar.easting, collar.northing]
        holes[name]["elevation_m"] = (
            None if np.isnan(collar.elevation) else round(collar.elevation, 2)
        )
    for name, log in contents.logs.items():
        spread = np.percentile(1 / log.conductivity, [10, 50, 90])
        holes[name] |= {
            "samples": len(log.top),
            "logged_m": [round(float(log.top[0]), 2), round(float(log.bottom[-1]), 2)],
            "ohm_m_at_10_50_90_percent": [float(f"{value:.3g}") for value in spread],
        }
    for name, beds in contents.beds.items():
        holes[name]["beds_m"] = [f"{b.top:.2f}-{b.bottom:.2f} {b.lithology}" for b in beds]
    kind = "log" if contents.logs else "lithology" if contents.beds else "collars"
    return {"format": f"borehole {kind}", "records": contents.rows, "boreholes": dict(holes)}


def _raster(path: Path) -> Description:
    try:
        with rasterio.open(path) as raster:
            return {
                "format": "raster",
                "crs": raster.crs.to_string() if raster.crs else None,
                "columns": raster.width,
                "rows": raster.height,
                "cell_size": list(raster.res),
                "bounds": list(raster.bounds),
            }
    except RasterioError:
        raise InputError(f"{path}: is not a raster. Give a whole GeoTIFF or .asc file.") from None


def _utc(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))


_BY_SUFFIX: dict[str, Callable[[Path], Description]] = {
    ".gex": _system,
    ".stm": _moment_file,
    ".alc": _column_map,
    ".sr2": _responses,
    ".sps": _navigation,
    ".lin": _line_times,
    ".las": _boreholes,
    ".con": _boreholes,
    ".yaml": _config,
    ".yml": _config,
    ".tif": _raster,
    ".tiff": _raster,
    ".asc": _raster,
}
