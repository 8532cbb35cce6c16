"""The driver's side of MLflow tracking.

MLflow runs in the process of helper.py. It starts up while Ray does, it can be ended
if the store hangs, and it outlives a killed driver for long enough to close the run.
"""

import json
import os
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from threading import Thread
from types import TracebackType
from typing import Any

from experiments.planning.schema import TrackingConfig
from experiments.support.credentials import redact, tracking_environment
from experiments.support.errors import say
from experiments.support.locations import PACKAGE
from experiments.support.spare import Spare, end
from experiments.support.uris import sqlite_path

# What the helper and the driver say to each other, a line at a time.
STATISTICS, ALIVE, READY, DONE, ERROR = "statistics", "alive", "ready", "done ", "error "
LOGGED = "logged "
# Importing MLflow and creating its tables send no sign of life.
START_UP_S = 60.0
_SPARE = Spare()


class Count:
    """Says now and then how far the logging has come. A short one stays silent."""

    def __init__(self) -> None:
        self._due = time.monotonic() + 2

    def show(self, done: int, total: int) -> None:
        if time.monotonic() > self._due and done < total:
            say(f"Logging to MLflow: {done:,} of {total:,} runs. The results are already stored.")
            self._due = time.monotonic() + 10


def without_artifacts(cause: str, folder: Path) -> str:
    return (
        f"MLflow has the statistics but not the files: {cause}. Once that is mended, add them: "
        f"{_track_command(folder)}"
    )


def _track_command(folder: Path) -> str:
    return f"pinch track {shlex.quote(str(folder))}"


class Tracker:
    """Does nothing where `uri` is None. keeps: a helper that did well stays for the next sweep."""

    def __init__(
        self, folder: Path, uri: str | None, config: TrackingConfig, keeps: bool = False
    ) -> None:
        self._folder, self._uri, self._config, self._keeps = folder, uri, config, keeps
        self._helper: subprocess.Popen[str] | None = None
        self._deadline, self._last_word = 0.0, ""

    def __enter__(self) -> "Tracker":
        self._start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._end("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")

    def log_statistics(self) -> None:
        """Start on the child runs, which need no figures."""
        if self._helper is not None and self._helper.poll() is not None:
            # It died during the solves. Another finds the same run by the sweep's id.
            self._listener.join()
            end(self._helper)
            self._start()
        self._tell(STATISTICS)

    def finish(self, failed: bool) -> str:
        """Log the artifacts and close the run; return what the user should know."""
        self._end("FAILED" if failed else "FINISHED")
        later = _track_command(self._folder)
        if self._uri is None:
            return f"MLflow is off. To log this sweep: {later}"
        shown = redact(self._uri)
        if not self._last_word.startswith(DONE):
            cause = self._last_word.removeprefix(ERROR) if ERROR in self._last_word else "no answer"
            return (
                f"MLflow at {shown} could not be written ({redact(cause)}). Log it later: {later}"
            )
        name, left_out = json.loads(self._last_word.removeprefix(DONE))
        where = f"experiment '{name}'"
        if name != self._config.experiment:
            where += f" ('{self._config.experiment}' was deleted)"
        note = f"\n{without_artifacts(redact(left_out), self._folder)}" if left_out else ""
        if self._uri.startswith("http"):
            return f"MLflow: {where} at {shown}{note}"
        is_default = sqlite_path(self._uri) == Path.cwd() / "mlflow.db"
        options = [] if is_default else ["--uri", shown]
        options += [] if name == TrackingConfig.experiment else ["--experiment", name]
        return f"MLflow: {where}. To see it, run `{shlex.join(['pinch', 'ui', *options])}`{note}"

    def _start(self) -> None:
        if self._uri is None:
            return
        self._deadline, self._last_word = time.monotonic() + START_UP_S, ""
        start = f"import sys; sys.path[0] = {str(PACKAGE.parent)!r}; "
        start += "from experiments.tracking.helper import serve; serve()"
        self._helper = _SPARE.take(self._kind()) or subprocess.Popen(
            [sys.executable, "-c", start],
            cwd=self._folder,  # which outlasts a Ray job's own folder
            env=os.environ | tracking_environment(self._uri),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            errors="replace",
            start_new_session=True,  # out of Ctrl-C's reach, as it must close the run
        )
        self._listener = Thread(target=self._listen, args=[self._helper], daemon=True)
        self._listener.start()
        self._tell(json.dumps([str(self._folder), self._config.experiment]))

    def _kind(self) -> Any:
        """A helper holds its database open, so it is of no use once that file is replaced."""
        path = sqlite_path(self._uri or "")
        return self._uri, path and path.exists() and path.stat().st_ino

    def _listen(self, helper: "subprocess.Popen[str]") -> None:
        for line in helper.stdout or ():
            self._last_word = line.strip()
            wait_s = START_UP_S if self._last_word == ALIVE else self._config.patience_s
            self._deadline = time.monotonic() + wait_s
            if self._last_word.startswith(DONE):
                return

    def _tell(self, word: str) -> None:
        self._deadline = max(self._deadline, time.monotonic() + self._config.patience_s)
        if self._helper is not None and self._helper.stdin is not None:
            with suppress(OSError):  # it has ended, and its last word says why
                os.write(self._helper.stdin.fileno(), f"{word}\n".encode())

    def _end(self, status: str) -> None:
        if self._helper is None:
            return
        self._tell(status)
        helper, self._helper, count = self._helper, None, Count()
        try:
            while self._listener.is_alive() and time.monotonic() < self._deadline:
                self._listener.join(0.05)
                if (word := self._last_word).startswith(LOGGED):
                    count.show(*map(int, word.split()[1:]))
        finally:
            if self._keeps and status != "KILLED" and self._last_word.startswith(DONE):
                _SPARE.keep(self._kind(), helper)
            else:
                helper.kill()
                self._listener.join()
                end(helper)
