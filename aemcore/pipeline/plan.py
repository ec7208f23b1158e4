"""All the stages of a survey, and which of them each target publishes."""

from collections.abc import Sequence
from dataclasses import dataclass

from aemcore.config.survey import Config
from aemcore.errors import InputError, suggest
from aemcore.formats.kinds import model_kind
from aemcore.pipeline.plans.contractor import plan_contractor
from aemcore.pipeline.plans.deliverables import plan_deliverables
from aemcore.pipeline.plans.importing import (
    holds_models,
    plan_grid_check,
    plan_import,
    plan_model_import,
    plan_terrain_check,
)
from aemcore.pipeline.plans.inversion import plan_inversion
from aemcore.pipeline.plans.processing import plan_processing
from aemcore.pipeline.plans.report import plan_report
from aemcore.pipeline.plans.simulation import plan_simulation
from aemcore.pipeline.plans.size import Size, estimate_size
from aemcore.pipeline.plans.study import plan_study
from aemcore.pipeline.stage import Stage, with_upstream

DEFAULT_TARGET = "all"
TARGETS = (DEFAULT_TARGET, "models", "release", "contractor", "study")


@dataclass(frozen=True)
class Plan:
    stages: dict[str, Stage]  # by label
    targets: dict[str, list[Stage]]  # the stages whose results each target publishes
    guards: list[Stage]  # checks that the others wait for, though they read nothing of them
    size: Size


def plan_survey(config: Config) -> Plan:
    size = estimate_size(config)
    stages = {"simulation": plan_simulation(config)} if config.simulation else {}
    terrain_check: dict[str, Stage] = {}
    grid_check: list[Stage] = []
    if holds_models(config):
        stages[f"models_{model_kind(config.data.files[0])}"] = plan_model_import(config)
    else:
        stages["import"] = plan_import(config)
        terrain_check = plan_terrain_check(config, stages["import"])
        grid_check = [plan_grid_check(config, stages["import"])]
        stages |= terrain_check | plan_processing(config, stages["import"], size.shards)
        stages |= plan_inversion(config, stages["soundings"])
    models = {
        name.removeprefix("models_"): stage
        for name, stage in stages.items()
        if name.startswith("models_")
    }
    stages |= plan_deliverables(config, models)
    main = [*grid_check, *(stages | plan_report(config, stages)).values()]
    contractor = plan_contractor(config, stages)
    targets = {
        DEFAULT_TARGET: main,
        "release": main,
        "models": [stages[f"xyz_{kind}"] for kind in models] + list(terrain_check.values()),
        "contractor": main + list(contractor.values()),
        "study": list(plan_study(config, stages).values()),
    }
    everything = with_upstream(stage for target in targets.values() for stage in target)
    # The contractor's report plans the figures again, and the first of two namesakes stays.
    by_label = {stage.label: stage for stage in reversed(everything)}
    return Plan(by_label, targets, [*terrain_check.values(), *grid_check], size)


def check_targets(targets: Sequence[str]) -> None:
    for target in targets:
        if target not in TARGETS:
            raise InputError(
                f"There is no target '{target}'.{suggest(target, TARGETS)} "
                f"The targets are {', '.join(TARGETS)}."
            )
