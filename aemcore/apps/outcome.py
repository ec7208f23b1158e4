"""What a finished run came to, in a few lines."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from aemcore.core.parquet import read_columns
from aemcore.pipeline.publish import PROVENANCE, read_provenance
from aemcore.pipeline.store import RESULTS, Store

PAGES = {"Report": "report/index.html", "Study": "study/index.html"}


def describe_results(directory: Path) -> Iterator[str]:
    results = directory / RESULTS
    provenance = read_provenance(results)
    stages, files = provenance.get("stages", {}), provenance.get("files", {})
    for name in sorted(stages, reverse=True):  # smooth before sharp
        models = Store(directory).folder(name, stages[name]["digest"]) / "models.parquet"
        if "models" in name and models.is_file():
            yield _describe_models(name.replace("models", "").strip("_"), models)
    pages = {title: results / page for title, page in PAGES.items() if page in files}
    if count := len({warning for stage in stages.values() for warning in stage["warnings"]}):
        where = f"under `warnings` in {results / PROVENANCE}, and in {directory / 'logs'}"
        yield f"{count} warning{'s' * (count > 1)}. What to do is {where}"
    for title, path in (pages or {"Results": results}).items():
        yield f"{title}: {path}"


def _describe_models(kind: str, path: Path) -> str:
    residual, flagged = read_columns(path, "residual", "flagged")
    text = f"{len(residual):,} {kind.replace('import', 'imported')} models"
    if np.isfinite(residual).any():
        text += f", median residual {np.nanmedian(residual):.2f}"
    return text + (f", {flagged.sum():,} flagged as unfitted" if flagged.any() else "")
