"""The whole comparison of two releases or model files, as text and a map."""

from collections.abc import Iterator
from pathlib import Path

from aemcore.comparison.difference_map import draw_difference_map
from aemcore.comparison.manifests import compare_manifests
from aemcore.comparison.models import compare_models
from aemcore.comparison.sides import Side, common_crs, open_side, pair_files
from aemcore.comparison.summary import describe_difference
from aemcore.errors import InputError
from aemcore.figures.label import SurveyLabel
from aemcore.pipeline.manifest import MANIFEST

UNKNOWN_CRS = 'LOCAL_CS["not stated in the files",UNIT["metre",1]]'


def compare(first_path: Path, second_path: Path, map_path: Path) -> Iterator[str]:
    """Yield the lines of the comparison, and draw the map of the first pair of model files."""
    first, second = open_side(first_path), open_side(second_path)
    _check_map_path(map_path)
    yield from (f"A: {first_path}", f"B: {second_path}")
    if first.manifest and second.manifest:
        for heading, changes in compare_manifests(first.manifest, second.manifest).items():
            yield from _section(heading, changes or ["the same"])
    else:
        yield from ("", "Inputs, settings, edits and packages are compared between releases only.")
    yield from _compare_models(first, second, map_path)
    yield from ("", f"Difference map: {map_path}")


def _compare_models(first: Side, second: Side, map_path: Path) -> Iterator[str]:
    for number, (file_a, file_b) in enumerate(pair_files(first, second)):
        crs = common_crs(file_a, file_b)
        a, b = file_a.read(crs), file_b.read(crs)
        difference = compare_models(a, b)
        kinds = " against ".join(dict.fromkeys(f.kind or "unnamed" for f in (file_a, file_b)))
        yield from _section(f"Models ({kinds})", describe_difference(a, b, difference))
        if number == 0:
            names = f"A: {first.label}  ·  B: {second.label}"
            label = SurveyLabel(names, crs or UNKNOWN_CRS)
            draw_difference_map(map_path, difference, b.models, label, f"{kinds} models")


def _check_map_path(path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: the map is a PNG image. Give --map a name that ends in .png.")
    for folder in path.resolve().parents:
        if (folder / MANIFEST).is_file() and (folder / "xyz_ascii").is_dir():
            raise InputError(
                f"{path}: lies inside the release {folder}, which must stay as it is. Give --map "
                "another place."
            )


def _section(heading: str, lines: list[str]) -> list[str]:
    return ["", heading, *(f"  {line}" for line in lines)]
