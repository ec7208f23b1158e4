"""Times the review page in Chromium, from a key or the end of a drag until the plots are painted.

    python -m benchmarks.review_speed [RECORDS]

An edit is a box round most gates of HM, which takes many rows. The long window has every panel.

The survey is synthetic: three simulated 20 km lines with couplings, whose store entries are
repeated side by side up to Ruataniwha's 850,000 records. It needs `chromium` and the `test` extra.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import yaml

from aemcore.apps.review.survey import open_survey
from aemcore.core.parquet import write_table
from aemcore.core.project import project_folder
from aemcore.core.tables import Table
from aemcore.inversion.qc_rounds import quality_rounds
from aemcore.pipeline.store import ENTRY_FILE, seal
from aemcore.processing.line import process_line
from tests.review.driver import Tab, chromium, serving

LINES, LINE_LENGTH, LINE_SPACING = 3, 20_000, 250
REPEATS = 8


def make_survey(folder: Path, records: int) -> Path:
    """Store the import and the QC rounds of a large survey, and return its YAML."""
    demo = project_folder() / "config"
    given = yaml.safe_load((demo / "config.yaml").read_text())
    settings = {key: given[key] for key in ("survey", "data", "processing")} | {
        "system": str(demo / given["system"]),
        "simulation": {"lines": LINES, "line_length": LINE_LENGTH, "line_spacing": LINE_SPACING},
    }
    survey_file = folder / "survey.yaml"
    survey_file.write_text(yaml.safe_dump(settings))
    survey = open_survey(survey_file, folder)
    flown = [survey.records(line) for line in survey.lines]
    stacked = [process_line(each, survey.procedure).soundings for each in flown]
    checked = [quality_rounds(each, survey.lci, survey.config.qc) for each in stacked]
    count = -(-records // len(flown[0]))
    recipes, stages = survey.workspace.recipes, survey.workspace.plan.stages
    entries = {
        stages["process_0"].arguments["imported"]: {"records": flown},
        stages["lci_0"]: {"soundings": [c[0] for c in checked], "rounds": [c[1] for c in checked]},
    }
    for stage, tables in entries.items():
        entry = recipes.folder(stage)
        entry.mkdir(parents=True, exist_ok=True)
        for stem, lines in tables.items():
            table = repeated(lines, count)
            write_table(table, entry / f"{stem}.parquet")
            print(f"{stem}: {len(table)} rows on {count} lines")
        (entry / ENTRY_FILE).unlink(missing_ok=True)
        seal(entry, recipes.recipe(stage), [])
    return survey_file


def repeated(lines: list[Table], count: int) -> Table:
    copies = []
    for index in range(count):
        line = lines[index % LINES]
        changes = {"line": np.full(len(line), 100_101 + 100 * index)}
        if "northing" in line.columns():
            changes["northing"] = line.columns()["northing"] + LINE_SPACING * (
                index - index % LINES
            )
        copies.append(replace(line, **changes))
    return type(lines[0]).concatenate(copies)


def seconds_of(action: Callable[..., object], *arguments: object) -> tuple[float, float]:
    """Wall time, and the CPU time of server and browser, which a busy machine changes less."""

    def cpu() -> float:
        return sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(recursive=True))

    used, started = cpu(), time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started, cpu() - used


def measure(tab: Tab, title: str) -> None:
    times: dict[str, list[tuple[float, float]]] = {"open a line": [], "edit": [], "next window": []}
    for repeat in range(REPEATS):
        times["open a line"].append(seconds_of(tab.press, "ArrowDown"))
        bottom, top = tab.limits("HM")["y"]
        tab.hold("HM", 20 + 15 * repeat, 30 + 15 * repeat, top / 10, bottom)
        times["edit"].append(seconds_of(tab.release))
        assert tab.text("message").startswith("Done"), tab.text("message")
        times["next window"].append(seconds_of(tab.press, "ArrowRight"))
    for name, each in times.items():
        (wall, cpu), (most_wall, most_cpu) = np.median(each, axis=0), np.max(each, axis=0)
        print(
            f"{title}, {name}: median {wall:.2f} s, at most {most_wall:.2f} s; "
            f"CPU {cpu:.2f} s, at most {most_cpu:.2f} s"
        )


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    options.add_argument("records", nargs="?", type=int, default=850_000)
    records = options.parse_args().records
    with tempfile.TemporaryDirectory() as name:
        survey_file = make_survey(Path(name), records)
        with serving(survey_file, name) as address, chromium() as browser:
            tab = Tab(browser, address)
            print("Loading the page afresh: {:.2f} s; CPU {:.2f} s".format(*seconds_of(tab.reload)))
            measure(tab, "3 min window")
            for key in "t26":
                tab.press(key)
            measure(tab, "10 min window, all panels")
            assert not tab.errors, tab.errors


if __name__ == "__main__":
    main()
