"""How a data file says what its elevations are measured from."""

from pathlib import Path

NOT_STATED = "not stated"
SUFFIX = ".datum"


def datum_sentence(datum: str | None) -> str:
    return f"Vertical datum: {datum or NOT_STATED}."


def write_datum(beside: Path, datum: str | None) -> None:
    """The sidecar of the files of this name, if there is a datum to state.

    Not in the .prj: its dialect mangles names, and with a datum that a GIS does not know, the GIS
    no longer knows the horizontal system's code either.
    """
    if datum:
        beside.with_suffix(SUFFIX).write_bytes(f"{datum_sentence(datum)}\n".encode())


def has_datum(path: Path, datum: str | None) -> bool:
    """Whether a file's sidecar states just this datum."""
    sidecar = path.with_suffix(SUFFIX)
    return sidecar.is_file() and sidecar.read_bytes().decode().strip() == datum_sentence(datum)
