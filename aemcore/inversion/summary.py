"""How an inversion went. Figures read this, so it imports none of the solver."""

from dataclasses import dataclass
from pathlib import Path

from aemcore.config.inversion import Sharp
from aemcore.core.parquet import read_record

SUMMARY = "summary.json"


@dataclass(frozen=True)
class Iteration:
    """One row of the convergence history."""

    objective: float
    median_residual: float
    cg_steps: int


History = tuple[Iteration, ...]


@dataclass(frozen=True)
class Summary:
    thickness: tuple[float, ...]  # m, of the fixed layers
    total_residual: float  # RESTOTAL
    history: History
    converged: bool
    sharp: Sharp | None = None  # the sharp constraints, with the numbers that `auto` came to


def read_summary(folder: Path) -> Summary:
    return read_record(Summary, folder / SUMMARY)
