"""What an action is given besides its arguments."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Job:
    """One run of a stage. Its files appear in the store together, once the action returns."""

    output: Path  # an empty folder that becomes the entry
    scratch: Path  # outlives a crash, for checkpoints, and is removed on success
    threads: int

    def result(self, relative: str) -> Path:
        """Where to write the file that is to appear as ``results/<relative>``."""
        path = self.output / "results" / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        return path
