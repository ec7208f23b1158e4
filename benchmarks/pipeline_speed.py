"""The whole pipeline on two cores, from a simulated 5 Hz delivery to a release; then a new DEM.

    python -m benchmarks.pipeline_speed EMPTY_FOLDER [LINES]

230 lines, the default, leave Ruataniwha's 106,000 models after culling, and need 30 GB of disk.
"""

import re
import shutil
import sys
import threading
import time
from collections import defaultdict
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import rasterio
import yaml

from aemcore.pipeline.workspace import Workspace
from aemcore.review.entries import build_lacking
from benchmarks.simulated_survey import DONE, finish, start_run, write_survey
from benchmarks.timing import kernel_seconds


class MemoryWatch(threading.Thread):
    """The most memory that a process and its children hold at one time, in MB. Linux only."""

    def __init__(self, pid: int) -> None:
        super().__init__(daemon=True)
        self.process, self.peak = psutil.Process(pid), 0.0

    def run(self) -> None:
        while self.process.is_running():
            try:
                family = [self.process, *self.process.children(recursive=True)]
                self.peak = max(self.peak, sum(p.memory_full_info().pss for p in family) / 1e6)
            except psutil.Error:  # one ended while it was being asked
                pass
            time.sleep(0.5)


def main() -> None:
    folder = Path(sys.argv[1]).absolute()
    survey = write_survey(folder, int(sys.argv[2]) if sys.argv[2:] else 230)
    # Making the delivery is no part of the pipeline, so it is done before the clock starts.
    workspace = Workspace.open(survey, folder)
    build_lacking(workspace, [workspace.plan.stage("simulation")])
    kernel = kernel_seconds()

    started = time.perf_counter()
    process = start_run(survey, "release")
    memory = MemoryWatch(process.pid)
    memory.start()
    output = finish(process)
    elapsed = time.perf_counter() - started

    solution = folder / workspace.recipes.folder(workspace.plan.stages["sci_smooth"])
    count = pq.read_metadata(solution / "solution.parquet").num_rows
    jobs = defaultdict(list)
    for name, seconds, megabytes in DONE.findall(output):
        jobs[re.sub(r"_\d+$", "", name)].append((float(seconds), int(megabytes)))
    print("| Stage | Jobs | Seconds, summed | Peak MB |\n|---|---|---|---|")
    for name, runs in jobs.items():
        seconds, megabytes = zip(*runs, strict=True)
        print(f"| `{name}` | {len(runs)} | {sum(seconds):.0f} | {max(megabytes)} |")
    print(f"\n{count} models; one kernel pass over them on one core takes {kernel * count:.1f} s")
    for name in ("sci_smooth", "sci_sharp"):
        seconds, megabytes = jobs[name][0]
        print(
            f"{name}: {seconds / (kernel * count):.1f} passes; "
            f"{1e3 * seconds / count:.2f} ms and {1e3 * megabytes / count:.0f} kB a model"
        )
    print(
        f"in all: {elapsed / 60:.1f} min and {memory.peak / 1e3:.2f} GB; "
        f"{1e3 * elapsed / count:.1f} ms and {1e3 * memory.peak / count:.0f} kB a model"
    )
    for name in ("results", "releases", "store"):
        size = sum(path.stat().st_size for path in (folder / name).rglob("*"))
        print(f"{name}/: {size / 1e9:.1f} GB")

    simulated = folder / workspace.recipes.folder(workspace.plan.stage("simulation"))
    with rasterio.open(shutil.copy(simulated / "dem.tif", folder / "final.tif"), "r+") as dem:
        dem.write(dem.read() + 1)
    settings = yaml.safe_load(survey.read_text())
    settings["dem"]["final"] = "final.tif"
    survey.write_text(yaml.safe_dump(settings))
    started = time.perf_counter()
    finish(start_run(survey))
    print(f"a new final DEM: {(time.perf_counter() - started) / 60:.1f} min")


if __name__ == "__main__":
    main()
