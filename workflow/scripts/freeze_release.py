"""Freeze the results as a release."""

import json
from pathlib import Path

from aemcore.pipeline.publish import Publication
from aemcore.pipeline.release import freeze
from aemcore.pipeline.runner import reporting
from aemcore.pipeline.store import Store

with reporting("release", Path(snakemake.log[0])):
    publication = Publication(Store(Path()), **json.loads(snakemake.params.publication))
    freeze(publication, snakemake.params.edits)
