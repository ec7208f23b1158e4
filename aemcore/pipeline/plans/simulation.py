"""Plans the synthetic delivery."""

from aemcore.config.survey import Config
from aemcore.errors import InputError
from aemcore.pipeline.stage import Stage


def plan_simulation(config: Config) -> Stage:
    if config.simulation is None or config.system is None:
        raise InputError(
            "A `simulated:` file needs the sections `simulation` and `system` in the survey's "
            "YAML. Add the one that is missing."
        )
    return Stage(
        "simulation",
        "simulate:simulate",
        {"settings": config.simulation, "gex": config.system},
        kb_per_sounding=3.0,
    )
