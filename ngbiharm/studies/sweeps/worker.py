"""A process that runs one case at a time, so that a crash has exactly one culprit."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from ngbiharm.studies.sweeps.outcome import Outcome
from ngbiharm.studies.sweeps.packing import PackedCase

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NGS_NUM_THREADS",
)
EXIT_PATIENCE = 5.0  # seconds

# A fresh interpreter never runs the user's script again. Ctrl-C is left to the sweep.
_START = """
import signal, sys
signal.signal(signal.SIGINT, lambda *_: None)
sys.path[:], sys.argv[1:] = sys.argv[1:], []
from ngbiharm.studies.sweeps.serve import serve
serve()
"""


class Worker:
    """Starts its process on demand, and again after a crash.

    Call `run` from one thread only: on Linux the process ends with the thread that started it.
    """

    def __init__(self, job: bytes, threads: int, folder: str | None = None) -> None:
        self._job, self._threads, self._folder = job, threads, folder
        self._process: Any = None
        self._lock = threading.Lock()
        self._killed = False

    def run(self, case: PackedCase) -> Outcome | None:
        """The outcome of the case, or None if `kill` cut it short."""
        requests: list[Any] = [case]
        with self._lock:
            if self._killed:
                return None
            if self._process is None or self._process.poll() is not None:
                self.close()
                self._process = self._start()
                requests.insert(0, self._job)
            process = self._process
        try:
            for request in requests:
                pickle.dump(request, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            return None if self._killed else Outcome(error=_cause_of_death(process.returncode))

    def kill(self) -> None:
        """Stop at once and for good. Any thread may call this."""
        with self._lock:
            self._killed = True
            if process := self._process:
                process.kill()

    def close(self) -> None:
        """Let the process end in good order."""
        if process := self._process:
            with suppress(OSError):
                process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(EXIT_PATIENCE)
            process.kill()
            process.wait()
            process.stdout.close()
            self._process = None

    def _start(self) -> subprocess.Popen:
        limits = {name: str(_capped(self._threads, name)) for name in THREAD_VARIABLES}
        return subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._folder,
            # The sweep's bar is the only one, and nobody could close a worker's plot window.
            env={**os.environ, **limits, "TQDM_DISABLE": "1", "MPLBACKEND": "Agg"},
        )


def _capped(threads: int, variable: str) -> int:
    """A lower limit that the user has set still holds."""
    limit = os.environ.get(variable, "")
    return min(threads, int(limit) or threads) if limit.isdecimal() else threads


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"The worker died with exit status {status}."
    name = {s.value: s.name for s in signal.Signals}.get(-status, f"signal {-status}")
    hint = ", as happens when memory runs out" if name == "SIGKILL" else ""
    return f"The worker died of {name}{hint}."
