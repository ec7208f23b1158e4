"""Plans processing and its QC rounds, a group of lines to each job."""

from typing import Any

from aemcore.config.inversion import Common
from aemcore.config.lines import LineRanges, within
from aemcore.config.survey import Config
from aemcore.errors import InputError
from aemcore.formats.survey.edits import read_edits
from aemcore.pipeline.stage import Stage
from aemcore.processing.edits import Edit
from aemcore.processing.shards import shard_of

# The QC rounds are a plain LCI from the automatic start, so these settings must not rerun them.
SCI_ONLY = ("across_lines", "ramp_gates", "start", "error_floors", "anisotropy")


def plan_processing(config: Config, imported: Stage, shards: int) -> dict[str, Stage]:
    left_out = config.lines.left_out
    edits = [edit for edit in _edits(config) if not within(edit.line, left_out)]
    corrections = _corrections(config, imported)
    records = corrections[0] if corrections else imported
    processed = [
        _process(f"process_{k}", config, records, edits, k, shards, left_out=left_out)
        for k in range(shards)
    ]
    has_rounds = config.qc.rounds > 0 and not config.data.processed
    checked = [_lci(config, stage, k, shards) for k, stage in enumerate(processed) if has_rounds]
    soundings = Stage(
        "soundings",
        "gather_soundings:gather_soundings",
        {
            "processed": processed,
            "shards": checked or processed,
            "target": config.qc.target if has_rounds else None,
        },
    )
    stages = [*corrections, *processed, *checked, soundings]
    if config.dem.processing:
        arguments = {"soundings": soundings, "dem": config.dem.processing, "crs": config.survey.crs}
        stages.append(Stage("altitude_check", "check_altitude:check_altitude", arguments))
    return {stage.name: stage for stage in stages}


def plan_repeats(config: Config, records: Stage) -> Stage:
    """The repeat lines' soundings, which no stage of ``plan_processing`` makes."""
    edits = [edit for edit in _edits(config) if within(edit.line, config.lines.repeat)]
    return _process("process_repeats", config, records, edits, 0, 1, only=config.lines.repeat)


def stated_noise(config: Config) -> dict[str, Any]:
    """The arguments `noise` and `noise_at_1ms`, in V/(A m^4)."""
    data, scale = config.data, config.data.unit_scale
    return {
        "noise": {name: [scale * each for each in gates] for name, gates in data.noise.items()},
        "noise_at_1ms": {name: scale * level for name, level in data.noise_at_1ms.items()},
    }


def lci_settings(config: Config) -> Common:
    """The inversion settings that the QC rounds use, and the defaults of the others."""
    used = (name for name in Common.model_fields if name not in SCI_ONLY)
    return Common(**{name: getattr(config.inversion, name) for name in used})


def _edits(config: Config) -> list[Edit]:
    signed = read_edits(config.edits) if config.edits else []
    return [each.edit for each in signed if each.edit.action != "checked"]


def _corrections(config: Config, imported: Stage) -> list[Stage]:
    """The stage that applies the high-level lines' noise or bias, if either is asked for."""
    lines = config.lines
    wanted = {"noise": lines.high_level_noise, "bias": lines.high_level_bias}
    if not any(wanted.values()):
        return []
    if config.data.processed:
        raise InputError(
            "lines.high_level_noise and lines.high_level_bias change the data, but data.processed "
            "asks for them to be inverted as given. Switch off one or the other."
        )
    arguments = {"imported": imported, "lines": lines.high_level, **wanted}
    action = "correct_records:correct_records"
    return [Stage("high_level_correction", action, arguments, kb_per_sounding=15.0)]


def _process(
    name: str,
    config: Config,
    imported: Stage,
    edits: list[Edit],
    shard: int,
    shards: int,
    **chosen_lines: LineRanges,
) -> Stage:
    return Stage(
        name,
        "process_lines:process_lines",
        {
            "imported": imported,
            "shard": shard,
            "shards": shards,
            "settings": None if config.data.processed else config.processing,
            **stated_noise(config),
            **chosen_lines,
            "crs": config.survey.crs,
            # Only the order within a line matters, so moving other lines' rows reruns nothing.
            "edits": sorted(
                (edit for edit in edits if shard_of(edit.line, shards) == shard),
                key=lambda edit: edit.line,
            ),
        },
        kb_per_sounding=4.0 / shards,
        check="process_check:check_layers" if config.processing.gis else None,
    )


def _lci(config: Config, processed: Stage, shard: int, shards: int) -> Stage:
    return Stage(
        f"lci_{shard}",
        "run_rounds:run_rounds",
        {
            "processed": processed,
            "layering": config.model,
            "inversion": lci_settings(config),
            "constraints": config.qc.smooth,
            "qc": config.qc,
        },
        kb_per_sounding=6.0 / shards,
    )
