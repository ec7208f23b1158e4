"""Plans the import of a delivery, or of models that another program made."""

from aemcore.config.survey import Config
from aemcore.formats.kinds import Kind, kind_of
from aemcore.pipeline.plans.inversion import elevation_source
from aemcore.pipeline.stage import Stage


def plan_import(config: Config) -> Stage:
    data = config.data
    return Stage(
        "import",
        "import_records:import_records",
        {
            "delivery": data.delivery(),
            "gex": config.system,
            "responses": config.system_response,
            "crs": config.survey.crs,
            "processed": data.processed,
            "noise_counts": dict.fromkeys(data.noise_at_1ms)
            | {moment: len(values) for moment, values in data.noise.items()},
        },
        kb_per_sounding=15.0,
        check="import_check:check_import",
    )


def plan_terrain_check(config: Config, imported: Stage) -> dict[str, Stage]:
    """The stage by name, or nothing if there is no DEM. No other stage reads its entry."""
    dems = {key: dem for key, dem in config.dem if dem}
    arguments = {"imported": imported, "dems": dems, "crs": config.survey.crs}
    stage = Stage("terrain_check", "check_terrain:check_terrain", arguments, kb_per_sounding=0.5)
    return {stage.name: stage} if dems else {}


def plan_grid_check(config: Config, imported: Stage) -> Stage:
    arguments = {
        "imported": imported,
        "left_out": config.lines.left_out,
        "cell_size": config.maps.cell_size,
        "margin": config.maps.search_radius,
    }
    return Stage("grid_check", "check_grid:check_grid", arguments, kb_per_sounding=0.5)


def holds_models(config: Config) -> bool:
    """Whether the input is models, which go straight to maps, sections and exports."""
    return kind_of(config.data.files[0]) is Kind.INV


def plan_model_import(config: Config) -> Stage:
    return Stage(
        "import_models",
        "import_models:import_models",
        {"delivery": config.data.delivery(), **elevation_source(config)},
        check="import_check:check_models",
    )
