"""`aemcore review`: inspect and edit the data in a browser."""

import os
import shlex
import sys
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from aemcore.cli.options import Directory, SurveyFile
from aemcore.errors import InputError

BOKEH = "bokeh>=3.9,<3.10"  # the extra `review`, spelt out so that it needs no clone


def review(
    survey: SurveyFile,
    directory: Directory = Path(),
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port on 127.0.0.1. 0 is any free one.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Inspect and edit a survey's data in a browser."""
    if find_spec("bokeh") is None:
        raise InputError(
            "`aemcore review` needs Bokeh, which is not installed. Run "
            f"`{shlex.join([sys.executable, '-m', 'pip', 'install', BOKEH])}`."
        )
    from aemcore.pipeline.environment import keep_compiled_code, use_threads
    from aemcore.pipeline.store import Store

    threads = int(os.environ.get("NUMBA_NUM_THREADS") or os.cpu_count() or 1)
    use_threads(threads)
    keep_compiled_code(Store(directory))

    from aemcore.review.server import serve
    from aemcore.review.session import Session
    from aemcore.review.survey import open_survey

    opened = open_survey(survey, directory)
    Session(opened)  # loads the kernels, and finds a faulty edit here and not in the browser

    def announce(address: str) -> None:
        print(f"Reviewing at {address}\nEdits go to {opened.edits_file}. Ctrl+C ends.", flush=True)
        if not no_browser:  # a browser in the terminal would block until it is closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(opened, port, announce)
