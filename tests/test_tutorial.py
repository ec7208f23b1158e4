"""Follows docs/tutorial.md, with the page's own commands, on a tiny synthetic delivery."""

import re
import shlex

import yaml

from tests.conftest import ROOT
from tests.support.workflow import SETTINGS, Survey


def test_the_tutorial_leads_from_a_delivery_to_a_release(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    (_, listing), *steps = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    made, delivery = Survey.create(tmp_path / "made").folder, tmp_path / "work" / "delivery"
    (delivery / "em").mkdir(parents=True)
    header, *rows = (made / "delivery.xyz").read_text().splitlines(keepends=True)
    (made / "Part_01.xyz").write_text(header + "".join(rows[:100]))
    (made / "Part_02.xyz").write_text(header + "".join(rows[100:]))
    for name in listing.split()[1:]:
        (made / name.rpartition("/")[2]).rename(delivery / name)

    user, settings, printed = Survey(delivery.parent), Survey(delivery), []
    for language, block in steps:
        if language == "yaml":
            models = user.hashes("results/xyz_ascii")
            for section, values in yaml.safe_load(block).items():
                settings.set(section, values)
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            assert program == "aemcore"
            printed.append((arguments[0], user.aemcore(*arguments)))
            if arguments[0] == "init":  # fewer layers and maps, to be quick
                settings.set("model", SETTINGS["model"])
                settings.set("maps", SETTINGS["maps"])

    commands = ["inspect", "init", "run", "status", "status", "run", "verify"]
    assert [command for command, _ in printed] == commands
    assert "Nothing would run" in printed[3][1]
    assert "depths" in printed[4][1]
    assert "intact" in printed[6][1]
    assert (user.folder / "results" / "report" / "index.html").is_file()
    assert models and user.hashes("releases/V1/xyz_ascii") == models
