"""What all tabs share: the imported records, and the pipeline's way of processing them.

None of it depends on the edits, so it stays valid while they change and the pipeline reruns.
"""

import inspect
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import validate_call

from aemcore.config.lines import LineClasses, within
from aemcore.config.survey import Config
from aemcore.errors import InputError
from aemcore.flown import flown_on
from aemcore.formats.procedure import load_procedure
from aemcore.formats.store.data import RECORDS
from aemcore.formats.store.parquet import read_places, read_table
from aemcore.formats.survey.loading import edits_path
from aemcore.inversion.layers import layer_thickness
from aemcore.pipeline.workspace import Workspace
from aemcore.processing.line import Procedure
from aemcore.processing.quality import Lci
from aemcore.review.entries import build_lacking
from aemcore.review.surroundings import Surroundings, read_surroundings
from aemcore.tables import Floats, Records


@dataclass(frozen=True, kw_only=True, eq=False)
class Survey:
    """A survey that is open for review."""

    workspace: Workspace
    records_file: Path
    edits_file: Path
    procedure: Procedure
    lci: Lci
    tracks: dict[int, Floats]  # each line's (records, 2) eastings and northings
    surroundings: Surroundings

    @property
    def config(self) -> Config:
        return self.workspace.config

    @property
    def lines(self) -> list[int]:
        return list(self.tracks)

    @property
    def moments(self) -> list[str]:
        """Those that any line has."""
        return list(dict.fromkeys(moment.kind for moment in self.procedure.system.moments))

    def procedure_of(self, line: int) -> Procedure:
        """With the system that flew it."""
        return self.procedure.of(flown_on(self.procedure.system, line))

    def records(self, line: int) -> Records:
        """Over the gates of its own system."""
        records = read_table(Records, self.records_file, line.__eq__)
        return flown_on(self.procedure.system, line).narrow(records)


def open_survey(survey_file: Path, directory: Path) -> Survey:
    """Open a survey, importing its delivery first if the working folder lacks it."""
    workspace = Workspace.open(survey_file, directory.absolute())
    config, recipes = workspace.config, workspace.recipes
    stage = workspace.plan.stages.get("process_0")
    if stage is None:
        raise InputError(
            f"{survey_file}: its data.files hold models, and there are no records to review. "
            "Name the delivery or the processed data there."
        )
    try:
        build_lacking(workspace, stage.upstream)
    except OSError as error:
        raise InputError(f"{directory}: {error.strerror}. Choose another --directory.") from None
    arguments = recipes.job(stage)["arguments"]
    declared = arguments.keys() & inspect.signature(load_procedure).parameters.keys()
    procedure = validate_call(load_procedure)(**{name: arguments[name] for name in declared})
    records_file = Path(arguments["imported"]) / RECORDS
    thickness = layer_thickness(config.model)
    return Survey(
        workspace=workspace,
        records_file=records_file,
        edits_file=edits_path(survey_file, config),
        procedure=procedure,
        lci=Lci(procedure.system, thickness, config.inversion.for_qc_rounds(), config.qc.smooth),
        tracks=_tracks(survey_file, records_file, config.lines),
        surroundings=read_surroundings(workspace, procedure),
    )


def _tracks(survey_file: Path, records_file: Path, classes: LineClasses) -> dict[int, Floats]:
    """Of the lines that edits bear on: those of the models, and the repeat lines."""
    places = read_places(records_file)
    positions = np.column_stack([places.easting, places.northing])
    tracks = {
        line: positions[rows]
        for line, rows in places.lines()
        if within(line, classes.repeat) or not within(line, classes.left_out)
    }
    if not tracks:
        raise InputError(f"{survey_file}: its section `lines` leaves no line to review. Check it.")
    return tracks
