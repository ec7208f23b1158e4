"""Plans the `study` target: a grid of inversions, two start models, and the page on them."""

from aemcore.config.inversion import Smooth
from aemcore.config.survey import Config
from aemcore.pipeline.plans.inversion import plan_sci
from aemcore.pipeline.plans.report import survey_label
from aemcore.pipeline.stage import ALL_CORES, Stage

SCORES_KB, PAGE_KB = 10.0, 8.0  # memory per sounding


def plan_study(config: Config, stages: dict[str, Stage]) -> dict[str, Stage]:
    """The stages that publish the study, given the survey's main ``stages`` by name."""
    if "soundings" not in stages:
        refusal = Stage(
            "study_page", "study_check:refuse_job", {}, check="study_check:refuse_models"
        )
        return {refusal.name: refusal}
    study, settings = config.study, config.inversion.common()
    soundings = _plan_selection(config, stages["soundings"])
    withheld = Stage(
        "study_withheld",
        "withhold_data:withhold_data",
        {"soundings": soundings, "settings": settings},
    )
    grid = study.grid()
    inverted = _plan_grid(config, soundings, "study")
    scores = Stage(
        "study_scores",
        "score_settings:score_settings",
        {
            "soundings": soundings,
            "settings": settings,
            "grid": grid,
            "inverted": inverted,
            "validated": _plan_grid(config, withheld, "withheld"),
        },
        kb_per_sounding=SCORES_KB,
    )
    starts = {"conductive": study.conductive_start, "resistive": study.resistive_start}
    page = Stage(
        "study_page",
        "write_study:write_study",
        {
            "label": survey_label(config),
            "study": study,
            "colours": config.figures.colours,
            "soundings": soundings,
            "scores": scores,
            "inverted": inverted,
            "starts": [_plan_start(config, soundings, *start) for start in starts.items()],
        },
        threads=ALL_CORES,
        kb_per_sounding=PAGE_KB + len(grid) * config.model.layers * 8 / 1000,
    )
    return {stage.name: stage for stage in (scores, page)}


def _plan_selection(config: Config, soundings: Stage) -> Stage:
    """The whole survey is its own stage, so that the main inversion and the study share entries."""
    study = config.study
    if not study.lines and study.area is None:
        return soundings
    arguments = {"soundings": soundings, "lines": sorted(set(study.lines)), "area": study.area}
    return Stage("study_soundings", "select_soundings:select_soundings", arguments)


def _plan_grid(config: Config, soundings: Stage, purpose: str) -> list[Stage]:
    return [
        plan_sci(config, soundings, factors, variant=f"{purpose}_{_in_word_characters(factors)}")
        for factors in config.study.grid()
    ]


def _plan_start(config: Config, soundings: Stage, name: str, resistivity: float) -> Stage:
    inversion = config.inversion.model_copy(update={"start": resistivity})
    started = config.model_copy(update={"inversion": inversion})
    return plan_sci(started, soundings, config.study.reference(), variant=f"{name}_start")


def _in_word_characters(factors: Smooth) -> str:
    return f"v{factors.vertical}_l{factors.lateral}".replace(".", "p").replace("+", "")
