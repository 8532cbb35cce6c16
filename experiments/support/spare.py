"""Keep a helper process from one sweep to the next, as starting it takes seconds."""

import atexit
import os
import subprocess
import threading
from contextlib import suppress
from typing import Any

from experiments.support.borrowing import callers_environment

IDLE_S, PATIENCE_S = 900.0, 30.0


class Spare:
    """Holds one idle process, which must end when its input does.

    It ends with this process, or after IDLE_S, or when a sweep asks for one of another kind.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: tuple[Any, subprocess.Popen[Any], threading.Timer] | None = None
        atexit.register(self.take, None)
        os.register_at_fork(after_in_child=self._forget)

    def take(self, kind: Any) -> "subprocess.Popen[Any] | None":
        """The process, if it was kept as this kind, and the folder and environment are the same."""
        with self._lock:
            held, self._held = self._held, None
            if held is None:
                return None
            mark, process, timer = held
            timer.cancel()
            if kind is not None and mark == _mark(kind) and process.poll() is None:
                return process
            end(process)
        return None

    def keep(self, kind: Any, process: "subprocess.Popen[Any]") -> None:
        self.take(None)  # another thread's
        timer = threading.Timer(IDLE_S, self.take, [None])
        timer.daemon = True
        self._held = _mark(kind), process, timer
        timer.start()

    def _forget(self) -> None:
        """A forked child must neither use it, nor hold its input open."""
        if self._held and self._held[1].stdin:
            self._held[1].stdin.close()
        self._held, self._lock = None, threading.Lock()


def end(process: "subprocess.Popen[Any]") -> None:
    with suppress(OSError, subprocess.TimeoutExpired):
        if process.stdin is not None:
            process.stdin.close()
        process.wait(PATIENCE_S)
    with suppress(OSError), process:
        process.kill()


def _mark(kind: Any) -> Any:
    folder = os.stat(".")
    return kind, os.getcwd(), folder.st_ino, dict(callers_environment)
