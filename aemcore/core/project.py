"""Finds the workflow, presets and system files that come with the package."""

from pathlib import Path

SURVEY_VARIABLE = "AEMCORE_SURVEY"  # how `aemcore run` tells the Snakefile which YAML to read
PLANNED = "Stages to run:"  # starts the line by which the Snakefile answers, as rule:stage


def project_folder() -> Path:
    """The folder that holds Snakefile, workflow/ and config/: a clone, or their copy in a wheel."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_project"
    return installed if installed.is_dir() else package.parent


def demo_survey() -> Path:
    return project_folder() / "config" / "config.yaml"
