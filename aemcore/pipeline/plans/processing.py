"""Plans processing and its QC rounds, a group of lines to each job."""

from aemcore.config.inversion import Common
from aemcore.config.survey import Config
from aemcore.formats.edits import read_edits
from aemcore.pipeline.stage import ACTIONS, Stage
from aemcore.processing.edits import Edit
from aemcore.processing.shards import shard_of

# The QC rounds are a plain LCI from the automatic start, so these settings must not rerun them.
SCI_ONLY = ("ramp_gates", "start", "error_floors", "anisotropy", "across_lines")


def plan_processing(config: Config, imported: Stage, shards: int) -> dict[str, Stage]:
    signed = read_edits(config.edits) if config.edits else []
    edits = [each.edit for each in signed if each.edit.action != "checked"]
    processed = [_process(config, imported, edits, shard, shards) for shard in range(shards)]
    has_rounds = config.qc.rounds > 0 and not config.data.processed
    checked = [_lci(config, stage, k, shards) for k, stage in enumerate(processed) if has_rounds]
    soundings = Stage(
        "soundings",
        f"{ACTIONS}.soundings:gather_soundings",
        {"shards": checked or processed, "target": config.qc.target if has_rounds else None},
    )
    stages = [*processed, *checked, soundings]
    if config.dem.processing:
        arguments = {"soundings": soundings, "dem": config.dem.processing, "crs": config.survey.crs}
        stages.append(
            Stage("altitude_check", f"{ACTIONS}.altitude_check:check_altitude", arguments)
        )
    return {stage.name: stage for stage in stages}


def lci_settings(config: Config) -> Common:
    """The inversion settings that the QC rounds use, and the defaults of the others."""
    used = (name for name in Common.model_fields if name not in SCI_ONLY)
    return Common(**{name: getattr(config.inversion, name) for name in used})


def _process(config: Config, imported: Stage, edits: list[Edit], shard: int, shards: int) -> Stage:
    data, scale = config.data, config.data.unit_scale
    return Stage(
        f"process_{shard}",
        f"{ACTIONS}.process_lines:process_lines",
        {
            "imported": imported,
            "shard": shard,
            "shards": shards,
            "settings": None if data.processed else config.processing,
            "noise": {name: [scale * each for each in gates] for name, gates in data.noise.items()},
            "noise_at_1ms": {name: scale * level for name, level in data.noise_at_1ms.items()},
            "crs": config.survey.crs,
            # Only the order within a line matters, so moving other lines' rows reruns nothing.
            "edits": sorted(
                (edit for edit in edits if shard_of(edit.line, shards) == shard),
                key=lambda edit: edit.line,
            ),
        },
        kb_per_sounding=4.0 / shards,
        check=f"{ACTIONS}.process_check:check_layers" if config.processing.gis else None,
    )


def _lci(config: Config, processed: Stage, shard: int, shards: int) -> Stage:
    return Stage(
        f"lci_{shard}",
        f"{ACTIONS}.qc_rounds:run_rounds",
        {
            "processed": processed,
            "layering": config.model,
            "inversion": lci_settings(config),
            "constraints": config.inversion.smooth,
            "qc": config.qc,
        },
        kb_per_sounding=6.0 / shards,
    )
