"""The stages that turn models into the client's data files."""

from aemcore.config.survey import Config
from aemcore.pipeline.stage import ALL_CORES, Stage


def plan_deliverables(config: Config, models: dict[str, Stage]) -> dict[str, Stage]:
    """The stages by name, given the `models_<kind>` stage of each kind of model."""
    survey, maps = config.survey, config.maps
    main = models.get("smooth") or next(iter(models.values()))
    grids = {
        kind: Stage(
            f"grids_{kind}",
            "grid_slices:grid_slices",
            {"models": stage, "maps": maps, "crs": survey.crs},
            threads=ALL_CORES,
            kb_per_sounding=10.0,
        )
        for kind, stage in models.items()
    }
    stages = list(grids.values())
    for kind, stage in models.items():
        arguments = {"models": stage, "survey": survey}
        stages += [
            Stage(
                f"xyz_{kind}", "write_xyz_ascii:write_xyz_ascii", arguments, kb_per_sounding=10.0
            ),
            Stage(
                f"points_{kind}",
                "write_point_files:write_point_files",
                arguments | {"survey_maps": stage is main},
            ),
        ]
    stages += [
        Stage(
            "slice_images",
            "colour_slices:colour_slices",
            {"grids": grids, "smooth": main, "colours": config.figures.colours, "crs": survey.crs},
        ),
        Stage(
            "containers",
            "write_containers:write_containers",
            {"models": models, "grids": grids, "maps": maps, "survey": survey},
            kb_per_sounding=12.0,
        ),
    ]
    return {stage.name: stage for stage in stages}
