"""Bring results/ up to date from the store."""

import json
from pathlib import Path

from aemcore.pipeline.publish import Publication
from aemcore.pipeline.runner import reporting
from aemcore.pipeline.store import Store

with reporting("publish", Path(snakemake.log[0])):
    Publication(Store(Path()), **json.loads(snakemake.params.publication)).publish()
