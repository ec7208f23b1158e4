"""How this run processed its data, in words."""

from collections.abc import Iterator, Mapping

from aemcore.config.processing import Processing, QualityControl
from aemcore.processing.reasons import Reason
from aemcore.report.document import Chapter, Paragraph, counted
from aemcore.report.run import Run

AS_GIVEN = (
    "The data were delivered already processed. They were inverted with their own uncertainties "
    "where they had any, and with no further filtering or stacking."
)
CANOPY = {
    "polynomial": "Returns from trees were removed by repeated polynomial fits.",
    "treetop": "Returns from trees were removed by keeping each second's longest ranges.",
    "none": "No filter for trees was applied to it.",
}


def processing_method(run: Run) -> Chapter:
    processing, qc = run.applied.processing, run.applied.qc
    texts = [AS_GIVEN]
    if processing and qc:
        texts = [
            "Processing turns the delivered records into soundings, by steps like those of Auken "
            "and others (2009). Nothing is deleted: a value that is culled keeps its reason.",
            " ".join(_navigation(processing, run.delivered)),
            " ".join(_couplings(processing, run.delivered)),
            " ".join(_stacking(processing, run.stacked)),
            _rounds(qc, len(run.tables["qc_rounds"])),
        ]
    by_hand = 0 if run.soundings is None else int((run.soundings.cull == Reason.MANUAL).sum())
    manual = f"Manual edits culled {counted(by_hand, 'value')}."
    texts.append(manual if by_hand else "No value was culled by hand.")
    return Chapter("Processing", [*map(Paragraph, texts)])


def listing(items: Mapping[str, object], last: str = "and") -> str:
    """Those of the phrases whose setting is on, as "a, b and c"."""
    *most, final = [phrase for phrase, is_on in items.items() if is_on] or [""]
    return f"{', '.join(most)} {last} {final}" if most else final


def _navigation(processing: Processing, delivered: frozenset[str]) -> Iterator[str]:
    navigation = processing.navigation
    if navigation.measurement_point == "auto":
        yield "Positions were moved two thirds of the way from the loop's centre to the receiver."
    elif navigation.measurement_point:
        yield f"Positions were moved {navigation.measurement_point:g} m aft of the loop's centre."
    has_lasers, has_tilt = "lasers" in delivered, bool({"pitch", "roll"} & delivered)
    yield f"The altitude is that of the {'laser ranges' if has_lasers else 'delivery'}."
    automatic = "polynomial" if has_lasers else "none"
    yield CANOPY[automatic if navigation.canopy_filter == "auto" else navigation.canopy_filter]
    if has_tilt and processing.tilt_correction:
        yield "Voltages were corrected for the frame's pitch and roll."
        if processing.attitude:
            yield (
                "Each sounding was modelled with its own tilted loop and receiver, and that "
                "response was corrected as the voltages were."
            )
    else:
        yield "No correction for the frame's tilt was applied to the voltages."
    limits = {
        f"turned faster than {navigation.max_turn_rate or 0:g}° a second": navigation.max_turn_rate,
        f"tilted by more than {navigation.max_tilt:g}°": has_tilt,
        f"was higher than {navigation.max_altitude:g} m": True,
    }
    yield f"Records were culled where the frame {listing(limits, 'or')}."


def _couplings(processing: Processing, delivered: frozenset[str]) -> Iterator[str]:
    couplings = processing.couplings
    yield (
        "Power lines, fences, cables and other metal couple to the transmitter, and would show as "
        "false conductors."
    )
    tests = {
        "narrow highs along the line": couplings.galvanic,
        "ringing decays": couplings.capacitive,
        "negative values": couplings.sign,
        "sudden changes of slope": couplings.slope,
        "high readings of the power-line monitor": "powerline" in delivered
        and couplings.power_line,
    }
    if found := listing(tests):
        yield (
            f"The records were searched for {found}, and what was found was culled with "
            f"{couplings.margin:g} m on each side."
        )
    else:
        yield "The records were not searched for couplings."
    layers = {f"{one.buffer:g} m of {one.layer or one.file.name}": True for one in processing.gis}
    if layers:
        yield f"All data were culled within {listing(layers)}."
    else:
        yield "No map of infrastructure was used."


def _stacking(processing: Processing, stacked: bool) -> Iterator[str]:
    stacking, averages = processing.stacking, processing.averages
    widths = [max(width, stacking.interval) for width in stacking.lm_widths + stacking.hm_widths]
    window = " to ".join(dict.fromkeys(f"{width:g}" for width in (min(widths), max(widths))))
    if stacked:
        yield (
            f"Records were stacked into one sounding about every {stacking.interval:g} s, over "
            f"windows of {window} s."
        )
    else:
        yield "The records lay so far apart that each became a sounding."
    yield (
        "A value's uncertainty joins the system's uniform share and its own noise, with "
        f"{100 * processing.ramp_std:g} % more inside the turn-off ramp."
    )
    filters = {
        "were negative": averages.sign,
        "made a kink in the decay": averages.slope,
        f"had noise of over {100 * (averages.max_std or 0):g} %": averages.max_std,
    }
    if failed := listing(filters, "or"):
        yield f"The soundings' values were culled if they {failed}."


def _rounds(qc: QualityControl, rounds: int) -> str:
    if not rounds:
        return "No quality-control rounds were run."
    if rounds == 1:
        return "A preliminary inversion of each line measured the fit, and culled nothing."
    return (
        f"The lines were then inverted one by one, in up to {rounds} preliminary rounds. "
        f"In soundings with a residual over {qc.target:g}, values were culled only if their "
        "misfit had a physical cause: the noise floor, one outlying gate, or a coupling. These "
        "preliminary models are not delivered."
    )
