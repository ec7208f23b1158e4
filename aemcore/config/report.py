"""The `report` section: the title page, the user's own text, and the sections in the PDF."""

from typing import Annotated

from pydantic import Field

from aemcore.config.base import File, OneOrMore, Section

Words = Annotated[str, Field(min_length=1, max_length=200)]


class Text(Section):
    """Markdown files of your own. Each opens the chapter of its name, or makes that chapter."""

    disclaimer: File | None = None
    """Stands on the page after the title page."""
    summary: File | None = None
    """Before the findings."""
    introduction: File | None = None
    """The project and the purpose of the survey."""
    survey: File | None = None
    """The area and the flying."""
    system: File | None = None
    """The instrument."""
    method: File | None = None
    """Processing, inversion and maps."""
    results: File | None = None
    """Your interpretation."""
    quality: File | None = None
    """Your judgement of the data and the fit."""
    limits: File | None = None
    """What the results must not be used for."""
    conclusions: File | None = None
    """Makes a chapter after the limits."""
    acknowledgements: File | None = None
    """Makes a chapter before the references."""
    references: File | None = None
    """The works that your own text cites."""


class Report(Section):
    """What only you can put in the report. A change here rewrites the report and nothing else."""

    title: Words | None = None
    """By default the survey's name."""
    client: Words | None = None
    """Whom the report is for."""
    authors: Annotated[OneOrMore[Words], Field(max_length=20)] = ()
    """One name or a list."""
    organisation: Words | None = None
    """The authors' firm or institute."""
    date: Words | None = None
    """As it is to be printed, such as `April 2026`. The clock is never used."""
    number: Words | None = None
    """The report's number."""
    logo: File | None = None
    """A PNG or JPEG for the title page."""
    lines: OneOrMore[int] | None = None
    """The flight lines whose sections the PDF holds. By default up to 12, spread over the survey.
    The HTML has them all, and both have every path of `figures.sections`."""
    text: Text = Text()
