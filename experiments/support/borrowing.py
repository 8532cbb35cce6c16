"""Run a sweep inside someone else's process, and leave that as it was."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from experiments.support import interrupts

SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGALRM
# As the latest caller had it. A sweep and the libraries that it imports change their own copy.
callers_environment: dict[str, str] = {}
_TURN = threading.RLock()


@contextmanager
def borrowed_process() -> Iterator[None]:
    """Threads take turns, as a sweep changes the environment, the path and Hydra's state."""
    with _TURN, _restored():
        yield


@contextmanager
def _restored() -> Iterator[None]:
    environment, folder, path, argv = dict(os.environ), os.getcwd(), sys.path[:], sys.argv[:]
    handlers, hook = {number: signal.getsignal(number) for number in SIGNALS}, sys.excepthook
    interrupts.forget()
    callers_environment.clear()
    callers_environment.update(environment)
    try:
        yield
    finally:
        for name in set(os.environ) - set(environment):
            del os.environ[name]
        os.environ.update(environment)
        os.chdir(folder)
        sys.path[:], sys.argv[:], sys.excepthook = path, argv, hook
        for number, handler in handlers.items():
            with suppress(ValueError, TypeError):  # not the main thread, or not Python's handler
                signal.signal(number, handler)
