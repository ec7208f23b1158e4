"""A calibration's outcome in sentences, for the log and the report."""

from math import exp

from aemcore.calibration.finding import WIDEST_GAIN, Calibrated, Finding, Verdict


def corrections_in_words(result: Calibrated) -> str:
    faults = [words for finding in result.findings for words in _faults(finding)]
    if not faults:
        return "Calibration found no time shift or gain to correct."
    done = "The inversions are corrected for that"
    if not result.is_applied:
        done = "Nothing is corrected, as `calibration.apply` is false"
    return (
        f"Calibration found that {', and that '.join(faults)}. {done}. With the corrections, the "
        f"median residual of {result.soundings} soundings goes from {result.misfit[0]:.2f} to "
        f"{result.misfit[1]:.2f}."
    )


def doubts_in_words(result: Calibrated) -> list[str]:
    """What the data could not tell, and was therefore left as it is."""
    return [*result.remarks, *(words for each in result.findings for words in _doubts(each))]


def _faults(finding: Finding) -> list[str]:
    shift, gain, said = finding.shift, finding.gain, []
    if shift.correction and shift.std:
        said.append(
            f"the gates of {finding.moment} lie {abs(shift.correction) * 1e6:.2f} ± "
            f"{shift.std * 1e6:.2f} microseconds {'later' if shift.correction > 0 else 'earlier'} "
            "than the system file says"
        )
    if gain.correction and gain.std:
        factor = exp(gain.correction)
        said.append(
            f"the voltages of {finding.moment} need a factor of {factor:.3f} ± "
            f"{factor * gain.std:.3f}" + (f" to match {finding.against}" if finding.against else "")
        )
    return said


def _doubts(finding: Finding) -> list[str]:
    name, shift, gain, said = finding.moment, finding.shift, finding.gain, []
    if shift.verdict is Verdict.UNKNOWN:
        said.append(
            f"The data cannot tell a time shift of {name} from the ground. None is applied."
        )
    if gain.verdict is Verdict.UNKNOWN:
        cure = "That takes a test site or a borehole log, in `calibration.sites` or `logs`."
        if finding.against:
            cure = f"It shares too few soundings or delays with {finding.against}."
        elif gain.std:
            cure = (
                f"The references fix it to {100 * gain.std:.0f} %, and {100 * WIDEST_GAIN:.0f} % "
                "is needed."
            )
        said.append(
            f"The data cannot tell the gain of {name} from the ground and the altitude, so it is "
            f"left as it is. {cure}"
        )
    return said
