"""The tables that processing delivers, in `results/processing/`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from aemcore.core.parquet import write_rows
from aemcore.core.products import EASTING, FIDUCIAL, LINE, NORTHING, Deliver, Product
from aemcore.core.system import System
from aemcore.core.tables import Soundings
from aemcore.processing import summary
from aemcore.processing.measured_noise import LineNoise, Row, compare_noise

CULLING = Product(
    "processing/culling.csv",
    "How many values of each line were culled, by reason.",
    {
        "line": LINE,
        "reason": ("", "Why the values were culled, or Kept"),
        "values": ("", "Number of the line's values with that reason"),
        "share": ("", "Their share of the line's values, from 0 to 1"),
    },
)
QC_ROUNDS = Product(
    "processing/qc_rounds.csv",
    "The fit and the culling of each preliminary round, whose models are not those delivered.",
    {
        "round": ("", "Number of the round"),
        "lines_inverted": ("", "Number of lines that the round inverted"),
        "soundings": ("", "Number of soundings with a preliminary model"),
        "median_residual": ("", "Median data residual after the round"),
        "over_target": ("", "Number of soundings with a residual over the target"),
        "share_over_target": ("", "Their share, from 0 to 1"),
        "culled_noise": ("", "Values that the round culled as under the noise floor"),
        "culled_outlier": ("", "Values that it culled as outlying gates"),
        "culled_coupling": ("", "Values that it culled as couplings"),
    },
)
OVER_TARGET = Product(
    "processing/over_target.csv",
    "The soundings that the last preliminary round misfit. For the delivered models, see RESDATA.",
    {"line": LINE, "fid": FIDUCIAL, "easting": EASTING, "northing": NORTHING}
    | {"residual": ("", "Data residual after the last preliminary round")},
)
TO_REVIEW = Product(
    "processing/to_review.csv",
    "Places that may be coupled, whose data were kept.",
    {
        "line": LINE,
        "start_time": ("", "UTC time at the start of the place"),
        "end_time": ("", "UTC time at its end"),
        "start_fid": ("", "Fiducial at the start of the place"),
        "end_fid": ("", "Fiducial at its end"),
        "easting": EASTING,
        "northing": NORTHING,
        "moment": ("", "Transmitter moment, LM or HM"),
        "suspected_cause": ("", "The kind of coupling that is suspected"),
    },
)
NOISE = Product(
    "processing/noise.csv",
    "Each late gate's noise, as measured and as stated.",
    {
        "moment": ("", "Transmitter moment, LM or HM"),
        "gate": ("", "Number of the gate in the system's file"),
        "time_s": ("s", "Centre of the gate, from the start of turn-off"),
        "measured_V_per_Am4": ("V/(A m⁴)", "Noise of one record, from the scatter along the lines"),
        "stated_V_per_Am4": ("V/(A m⁴)", "The same, as the delivery or the settings state it"),
    },
)
ALTITUDE_CHECK = Product(
    "processing/altitude_check.csv",
    "Each line's altitude against GPS and the DEM.",
    {
        "line": LINE,
        "soundings": ("", "Number of soundings checked"),
        "median_difference": ("m", "Median of GPS height over the DEM, minus measured altitude"),
        "rms_about_median": ("m", "RMS of that difference about its median"),
        "suspect": ("", "Number of soundings far from the median"),
    },
)


def summary_tables(
    system: System, soundings: Soundings, noise: LineNoise, qc: tuple[summary.Rounds, float] | None
) -> Iterator[tuple[Product, Sequence[Row]]]:
    """``qc`` is any QC rounds, and the residual they aimed for."""
    yield CULLING, summary.culling(soundings, system)
    yield QC_ROUNDS, summary.round_statistics(soundings, *qc) if qc else []
    yield OVER_TARGET, summary.over_target(soundings, *qc) if qc else []
    yield TO_REVIEW, summary.places_to_review(soundings, system)
    yield NOISE, compare_noise(noise, system)


def write_summary(folder: Path, deliver: Deliver, table: Product, rows: Sequence[Row]) -> None:
    """Write one of these tables into ``folder``, for later stages, and among the results."""
    file = deliver(table)
    file.holds(table.columns)
    for path in (folder / file.path.name, file.path):
        write_rows(path, list(table.columns), rows)
