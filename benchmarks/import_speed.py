"""Imports a synthetic contractor XYZ, beside pandas reading the same file into a table.

    python -m benchmarks.import_speed [MEGABYTES]

Each runs in a process of its own, on one thread. The import includes checks and writing Parquet.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from aemcore.config.data import Delivery
from aemcore.pipeline.job import Job
from tests.support import sample_files as samples
from workflow.scripts.import_records import import_records

LINE_RECORDS = 3400
LINE_SECONDS, LINE_SPACING = 800, 200


def write_delivery(path: Path, megabytes: float) -> int:
    """Write whole lines until the file is that large, and return the number of records."""
    table = samples.contractor_table(LINE_RECORDS)
    table["Height"] = [f"{samples.ALTITUDE:.1f}"] * LINE_RECORDS  # the voltages follow no height
    lines = 0
    with path.open("w") as file:
        while file.tell() < megabytes * 1e6:
            times = [samples.START + LINE_SECONDS * lines + row / 5 for row in range(LINE_RECORDS)]
            table["Line"] = [str(samples.LINES[0] + 100 * lines)] * LINE_RECORDS
            table["N_NZTM"] = [f"{samples.NORTHING + LINE_SPACING * lines:.2f}"] * LINE_RECORDS
            table["Date"] = [samples.spelled(each, "%Y/%m/%d") for each in times]
            table["Time"] = [samples.spelled(each, "%H:%M:%S.%f") for each in times]
            text = samples.as_text(table)
            file.write(text.partition("\n")[2] if lines else text)
            lines += 1
    return lines * LINE_RECORDS


def with_aemcore(path: Path) -> None:
    import_records(
        Job(path.parent, path.parent, 1),
        delivery=Delivery(files=(path,)),
        gex=samples.GEX,
        responses=[],
        crs=samples.CRS,
        processed=False,
        noise_counts={},
    )


def with_pandas(path: Path) -> None:
    import pandas as pd

    pd.read_csv(path, sep=r"\s+", skiprows=1, header=None, na_values=["*", "9999"])


def measure(read: Callable[[Path], None], path: Path) -> tuple[float, float, float]:
    """Wall time and CPU time in s, and the process's peak memory in GB."""
    wall, cpu = time.perf_counter(), time.process_time()
    read(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return time.perf_counter() - wall, time.process_time() - cpu, peak


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    options.add_argument("megabytes", nargs="?", type=float, default=1000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "delivery.xyz"
        records = write_delivery(path, options.parse_args().megabytes)
        print(f"{path.stat().st_size / 1e6:.0f} MB, {records} records")
        times = []
        for name, read in (("aemcore import", with_aemcore), ("pandas.read_csv", with_pandas)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                wall, cpu, peak = pool.submit(measure, read, path).result()
            print(f"{name}: {wall:.1f} s, {cpu:.1f} s of CPU, {peak:.2f} GB", flush=True)
            times.append(cpu)
    print(f"The import takes {times[0] / times[1]:.2f} times the CPU of pandas.")


if __name__ == "__main__":
    main()
