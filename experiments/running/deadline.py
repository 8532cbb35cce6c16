"""Stop a solve that hangs."""

import faulthandler
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# How long after the timeout a worker stuck in compiled code ends itself.
GRACE_S = 3.0
# The watchdog is a thread, and restarting it for every solve would cost a tenth of the throughput.
REWIND_S = 0.5
STDERR = 2


class SolveTimeout(BaseException):
    """Not an Exception, so that a solver's own handlers let it through."""


class Deadline:
    """Enter it for a batch, and `timing()` for each solve. Only the main thread can be timed."""

    def __init__(self, seconds: float, may_end_process: bool = True) -> None:
        self.seconds, self._wound = seconds, -float("inf")
        self._may_end_process = may_end_process
        self._gets_signals = threading.current_thread() is threading.main_thread()

    def __enter__(self) -> "Deadline":
        if self._gets_signals:
            self._previous = signal.signal(signal.SIGALRM, _expire)
        return self

    def __exit__(self, *_: object) -> None:
        if self._gets_signals:
            signal.signal(signal.SIGALRM, self._previous)
        if self._may_end_process:
            faulthandler.cancel_dump_traceback_later()

    @contextmanager
    def timing(self) -> Iterator[None]:
        """Raise SolveTimeout when time is up. If compiled code hides that, end the process."""
        if self._may_end_process and time.monotonic() - self._wound > REWIND_S:
            faulthandler.dump_traceback_later(self.seconds + GRACE_S, exit=True, file=STDERR)
            self._wound = time.monotonic()
        self._set_alarm(self.seconds)
        try:
            yield
        finally:
            self._set_alarm(0)

    def _set_alarm(self, seconds: float) -> None:
        if self._gets_signals:
            signal.setitimer(signal.ITIMER_REAL, seconds)


def _expire(*_: object) -> None:
    raise SolveTimeout
