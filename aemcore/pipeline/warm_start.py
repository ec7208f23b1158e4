"""Forks jobs from a process that keeps what earlier jobs imported, which saves a second each.

That process computes nothing and starts no thread, so a job begins as it would in a new Python.
"""

import ast
import os
import runpy
import signal
import socket
import subprocess
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from aemcore.pipeline.environment import use_one_blas_thread

IS_SAFE = sys.platform == "linux"  # Windows has no fork, and macOS's libraries do not survive one
LONGEST_REQUEST = 65536
SUCCESS = b"0"


class WarmStart:
    """Its process ends when this is closed, or with the one that made it."""

    def __init__(self) -> None:
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            # -P: the working folder is the user's, and a file in it must not hide a library.
            command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()])

    def run(self, script: str) -> bool:
        """Whether it succeeded. Any number of threads may call this at once."""
        reading, writing = os.pipe()
        with os.fdopen(reading, "rb") as answer:
            with os.fdopen(writing, "wb"):
                socket.send_fds(self._requests, [os.fsencode(script)], [writing])
            return answer.read() == SUCCESS

    def close(self) -> None:
        self._requests.close()
        self._process.wait()


def _serve(requests: socket.socket) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    use_one_blas_thread()
    import_module("aemcore.pipeline.runner")
    while (request := socket.recv_fds(requests, LONGEST_REQUEST, 1))[0]:
        script, (answer,) = os.fsdecode(request[0]), request[1]
        with suppress(Exception):  # the job will meet the fault itself, and report it
            _import_for(script)
        if os.fork() == 0:
            requests.close()
            _run(script, answer)
        os.close(answer)
        _reap(os.WNOHANG)
    _reap(0)
    os._exit(0)  # without taking its libraries apart


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _import_for(script: str) -> None:
    for statement in ast.parse(Path(script).read_bytes()).body:
        if isinstance(statement, ast.ImportFrom) and statement.module:
            import_module(statement.module)
    if "numba" in sys.modules:  # it sets itself up at the first call of a kernel
        import_module("numba.core.registry").cpu_target.target_context.refresh()


def _run(script: str, answer: int) -> NoReturn:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        runpy.run_path(script, run_name="__main__")
        os.write(answer, SUCCESS)
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
