"""Fill one entry of the store."""

import json

from aemcore.pipeline.runner import run_job

run_job(json.loads(snakemake.params.job), snakemake.threads)
