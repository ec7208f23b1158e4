"""Runs one job in its own process: calls the stage's action and stores the result."""

import errno
import logging
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from aemcore.atomic import remove, replacing
from aemcore.errors import InputError
from aemcore.pipeline.environment import prepare_process
from aemcore.pipeline.hashing import signature
from aemcore.pipeline.job import Job
from aemcore.pipeline.stage import ACTIONS
from aemcore.pipeline.store import Store, seal

logger = logging.getLogger("aemcore")

DISK_FULL = (
    "{folder}: the disk is full. Free some space, for instance with `aemcore clean`, and give the "
    "same command again: it carries on where it stopped."
)


def run_job(job: dict[str, Any], threads: int) -> None:
    """Fill the store entry that ``Recipes.job`` describes. The working folder is the current."""
    store = Store(Path())
    name, digest = job["stage"], job["digest"]
    prepare_process(store, threads)
    scratch = store.scratch(name, digest)
    with reporting(name, store.log(name, digest)) as warnings:
        started = time.perf_counter()
        scratch.mkdir(parents=True, exist_ok=True)
        with replacing(store.folder(name, digest)) as output:
            output.mkdir()
            call(job["recipe"]["action"], job["arguments"], Job(output, scratch, threads))
            _refuse_changed_inputs(job["signatures"])
            seal(output, job["recipe"], warnings)
        remove(scratch)
        logger.info("done in %.1f s and %.0f MB", time.perf_counter() - started, _peak_memory_mb())


def call(action: str, arguments: dict[str, Any], *first: Any) -> None:
    """Call "module:function", with those arguments that it declares, rebuilt as their types."""
    module, _, name = action.partition(":")
    function: Callable[..., None] = getattr(import_module(f"{ACTIONS}.{module}"), name)
    hints = get_type_hints(function, include_extras=True)
    declared = arguments.keys() & hints.keys()
    typed = {key: TypeAdapter(hints[key]).validate_python(arguments[key]) for key in declared}
    function(*first, **typed)


@contextmanager
def reporting(name: str, log: Path) -> Iterator[list[str]]:
    """Send a job's messages to the terminal and its log, and yield the warnings among them.

    Bad input and a full disk end the process with their message and no traceback.
    """
    warnings = _WarningList()
    logger.setLevel(logging.INFO)
    logging.raiseExceptions = False  # on a full disk the log fails too, which is not the news
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        for handler in (logging.StreamHandler(), logging.FileHandler(log, "w", encoding="utf-8")):
            handler.setFormatter(_Formatter(name))
            logger.addHandler(handler)
        logger.addHandler(warnings)
        yield warnings.messages
    except InputError as error:
        _fail(name, str(error))
    except Exception as error:
        if is_disk_full(error):
            _fail(name, DISK_FULL.format(folder=Path.cwd()))
        logger.exception("failed on a fault in aemcore itself")
        sys.exit(1)


def is_disk_full(error: BaseException) -> bool:
    # GDAL, HDF5 and Arrow report it in words of their own, if they give the cause at all.
    code = getattr(error, "errno", None)
    return code in (errno.ENOSPC, errno.EDQUOT) or "no space left" in str(error).casefold()


def _peak_memory_mb() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def _fail(name: str, message: str) -> None:
    logger.error("%s", message)
    with suppress(OSError):
        errors = Store(Path()).errors
        errors.mkdir(parents=True, exist_ok=True)
        (errors / name).write_text(message, encoding="utf-8")
    sys.exit(1)


def _refuse_changed_inputs(signatures: dict[str, list[int]]) -> None:
    """A result made from other bytes than its digest names would be wrong for ever."""
    for name, planned in signatures.items():
        if not Path(name).is_file() or signature(Path(name)) != planned:
            raise InputError(f"{name}: changed during the run. Give the same command again.")


class _WarningList(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.messages:
            self.messages.append(record.getMessage())


class _Formatter(logging.Formatter):
    def __init__(self, job: str) -> None:
        super().__init__()
        self.job = job

    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        return f"[{self.job}] {level}{super().format(record)}"
