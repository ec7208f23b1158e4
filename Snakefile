"""From a SkyTEM survey to resistivity models, maps and a release.

snakemake --cores 2                             the demo survey
snakemake --cores 2 --configfile survey.yaml    your own
"""

from snakemake.utils import min_version

min_version("9.27")

from aemcore.pipeline.run import PUBLISHED, RELEASED, Run, entry, mark

survey = Run(workflow)


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/import.smk"
include: "workflow/rules/processing.smk"
include: "workflow/rules/inversion.smk"
include: "workflow/rules/deliverables.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/contractor.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/publish.smk"


rule all:
    """All the main deliverables, in results/."""
    default_target: True
    input:
        survey.results,


rule models:
    """Just results/xyz_ascii/."""
    input:
        survey.results,


rule release:
    """The results, frozen in releases/<release>/."""
    input:
        survey.results,
        survey.released,


rule contractor:
    """The main deliverables, and the contractor's products in results/contractor/."""
    input:
        survey.results,


rule study:
    """A study of the regularisation, in results/study/."""
    input:
        survey.results,


onerror:
    survey.explain_failure()
