"""The report's chapter on the method, told from the settings that this run applied."""

from collections.abc import Iterator

import numpy as np

from aemcore.config.inversion import Inversion
from aemcore.config.maps import Maps
from aemcore.report.document import Block, Chapter, Paragraph, Table, number_cell
from aemcore.report.processing_method import listing, processing_method
from aemcore.report.run import Run
from aemcore.system import System
from aemcore.tables import ModelSet

IMPORTED = "The models were read from a file, not inverted in this run."
DOI = (
    "The depth of investigation (DOI) says how deep the data bear on a model. It is found from the "
    "model's sensitivity to the gates in use, after Christiansen and Auken (2012). Above the "
    "conservative DOI the data determine the model well. The standard DOI asks for half that "
    "sensitivity, and nothing below it should be interpreted."
)
MEANS = {
    "horizontal": "averages conductivity, as the horizontal currents of the method do",
    "vertical": "averages resistivity",
}


def scheme_in_words(inversion: Inversion) -> str:
    if inversion.across_lines:
        return "spatially constrained inversion (SCI)"
    return "laterally constrained inversion (LCI)"


def method_chapter(run: Run) -> Chapter:
    inversion, main = run.applied.inversion, run.main
    chapters = [Chapter("Layers", [_layer_table(main)])]
    if inversion:
        blocks = [*_inversion(run, inversion), _settings_table(run, inversion), _layer_table(main)]
        chapters = [processing_method(run), Chapter("Inversion", blocks)]
    chapters += [Chapter("Depth of investigation", [Paragraph(DOI)]), _maps(run.applied.maps)]
    opening = "The settings of the run are listed in full at the end of this report."
    blocks = [Paragraph(opening if inversion else IMPORTED, see=("Settings",))]
    return Chapter("Method", blocks, chapters)


def _inversion(run: Run, inversion: Inversion) -> Iterator[Block]:
    main = run.main
    yield Paragraph(
        "Inversion finds the resistivities whose computed decay matches the measured one. The "
        f"ground under each sounding is taken as {len(main.tops)} horizontal layers with fixed "
        f"boundaries: the first is {main.thickness[0]:.3g} m thick, and the last begins at "
        f"{main.tops[-1]:,.0f} m and has no bottom.",
        see=("layers",),
    )
    if main.system is not None:
        yield Paragraph(_forward_model(main, main.system))
    ties = "on its own line, and no line to another (Auken and others, 2005)"
    if inversion.across_lines:
        ties = f"along its line and on any other line, up to {inversion.max_link:,g} m away"
    yield Paragraph(
        f"The models come from a {scheme_in_words(inversion)}, which ties each sounding to its "
        f"neighbours {ties}. The ties loosen with distance. The altitude is solved for too, from "
        f"its measured value with a standard deviation of {inversion.altitude_std:g} m. The "
        "approach follows Auken and others (2015), but the code is aemcore's own.",
        see=("inversion",),
    )
    yield Paragraph(_priors(inversion))
    kinds = "The smooth model spreads each change of resistivity over several layers."
    if run.sharp:
        kinds += (
            " The sharp model starts from it, and pays for the number of changes and not for their "
            "size, so it favours a few distinct boundaries (minimum gradient "
            "support). Its two sharpness numbers are defined by aemcore, and need not give "
            "the same models in another program."
        )
        if inversion.sharp.is_automatic:
            kinds += (
                " They were found from the survey, for as few boundaries as fit the data about as "
                "well as the smooth model does."
            )
    for layered in (one for one in run.model_sets if one.kind == "layered"):
        kinds += (
            f" The layered model starts from the sharp one, but has only {len(layered.tops)} "
            "layers, whose boundaries are solved for too."
        )
    yield Paragraph(kinds)


def _priors(inversion: Inversion) -> str:
    priors = inversion.priors
    known = {
        **{f"the logs in {file.name}": True for file in priors.log_files},
        **{f"the surface '{one.name}'": True for one in priors.surfaces},
        **{f"the resistivity of '{one.name}'": True for one in priors.resistivities},
    }
    course = "are level" if inversion.constraints_by == "elevation" else "follow the terrain"
    guided = (
        f"The models were guided by {listing(known)}, so they are no independent check of that."
    )
    if not known:
        guided = "No borehole or other knowledge of this ground guided the models."
    return f"The ties between soundings {course}. {guided}"


def _forward_model(model_set: ModelSet, system: System) -> str:
    measured = " and ".join(moment.name for moment in system.moments if moment.responses)
    text = "The computed decay includes the loop's shape, the waveform, the filters and the gates."
    if measured:
        text += (
            f" For {measured}, a measured system response stands for waveform and filters (Auken "
            "and others, 2020)."
        )
    data = model_set.models.data
    ramp = 0 if data is None else np.isfinite(data[:, system.in_ramp]).any(axis=0).sum()
    return f"{text} Gates inside the turn-off ramp that were inverted: {ramp or 'none'}."


def _settings_table(run: Run, inversion: Inversion) -> Table:
    start = inversion.start
    start_text = (
        f"{start:g} Ω m" if isinstance(start, float) else getattr(start, "name", "automatic")
    )
    values = {
        "Smooth model: vertical factor": inversion.smooth.vertical,
        "Smooth model: lateral factor": inversion.smooth.lateral,
        **{
            f"Sharp model: {name}": getattr(run.sharp, key)
            for key, name in {
                "vertical": "vertical factor",
                "lateral": "lateral factor",
                "vertical_sharp": "vertical sharpness",
                "lateral_sharp": "lateral sharpness",
            }.items()
            if run.sharp
        },
        "Distance at which lateral factors hold (m)": inversion.reference_distance,
        "Power of distance by which they loosen": inversion.power,
        "Standard deviation of the measured altitude (m)": inversion.altitude_std,
        "Lateral factor on altitude": inversion.altitude_lateral,
        "Fewest gates of a moment": inversion.min_gates,
    }
    if anisotropy := inversion.anisotropy:
        values["Geological strike (° from grid north)"] = anisotropy.strike
        values["Length of structures along the strike, over across"] = anisotropy.ratio
    rows = [("Starting model", start_text), *((name, f"{v:g}") for name, v in values.items())]
    caption = (
        "The inversion's settings. A factor is the ratio between neighbouring values that counts "
        "as one standard deviation or, in the sharp model, as a boundary."
    )
    return Table(caption, ["Setting", "Value"], rows, "inversion")


def _layer_table(model_set: ModelSet) -> Table:
    """In two halves, side by side."""
    sides = zip(model_set.tops, [*model_set.thickness, np.nan], strict=True)
    rows = [
        [str(layer), number_cell(top, 1), number_cell(thickness, 1)]
        for layer, (top, thickness) in enumerate(sides, 1)
    ]
    half = (len(rows) + 1) // 2
    pairs = [a + b for a, b in zip(rows[:half], [*rows[half:], [""] * 3], strict=False)]
    caption = f"The layers of the {model_set.kind} model. The last has no bottom."
    return Table(caption, ["Layer", "Top (m)", "Thickness (m)"] * 2, pairs, "layers")


def _maps(maps: Maps) -> Chapter:
    text = (
        "For the maps, each model is cut off at its standard DOI and averaged over intervals of "
        f"depth{' and of elevation' * bool(maps.elevations)}. The {maps.mean} mean is used, which "
        f"{MEANS[maps.mean]}. A sounding has a mean where it sees at least half of the interval. "
        f"The logarithms of the means are gridded by {maps.gridding.replace('_', ' ')}, on nodes "
        f"{maps.cell_size:g} m apart and no further than {maps.search_radius:,g} m from a "
        "sounding. A node is blank where its nearest sounding does not see the interval. "
        "Sections show the models themselves, without gridding."
    )
    return Chapter("Maps and sections", [Paragraph(text)])
