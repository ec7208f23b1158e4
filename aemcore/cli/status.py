"""`aemcore status`: what a run would do, and why."""

from pathlib import Path

from aemcore.cli.options import Directory, SurveyFile, Targets


def status(survey: SurveyFile, targets: Targets = None, directory: Directory = Path()) -> None:
    """Say what would run, and which input or setting causes it. Nothing is changed."""
    from aemcore.pipeline.plan import DEFAULT_TARGET
    from aemcore.pipeline.preflight import check_inputs
    from aemcore.pipeline.stage import with_upstream
    from aemcore.pipeline.status import causes
    from aemcore.pipeline.workspace import Workspace

    workspace = Workspace.open(survey, directory)
    wanted = workspace.wanted(targets or [DEFAULT_TARGET])
    lacking = workspace.lacking(wanted)
    check_inputs(workspace, list(lacking))
    if lacking:
        print(f"{len(lacking)} of {len(with_upstream(wanted))} stages would run:")
        width = max(len(stage.name) for stage in lacking)
        for stage, damaged in lacking.items():
            print(f"  {stage.name:<{width}}  {'; '.join(causes(workspace, stage, damaged))}")
    elif workspace.publication(wanted).is_current(workspace.hash_of):
        print("Nothing would run: results/ is up to date.")
    else:
        print("Nothing would be computed: results/ would be brought up to date from the store.")
