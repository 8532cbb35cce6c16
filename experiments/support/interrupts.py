"""Treat SIGTERM like Ctrl-C, and hold both back while Ray starts or stops."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_received: list[int] = []


def install() -> None:
    _handle_with(_interrupt)


def forget() -> None:
    _received.clear()


def exit_status() -> int:
    return 128 + (_received[0] if _received else signal.SIGINT)


@contextmanager
def deferred() -> Iterator[None]:
    """An interrupt half-way through would leave Ray's processes behind."""
    before = len(_received)
    _handle_with(lambda number, _: _received.append(number))
    try:
        yield
    except SystemExit:  # Ray's own SIGTERM handler, which it installs while it starts
        _received.append(signal.SIGTERM)
    finally:
        install()
    if len(_received) > before:
        raise KeyboardInterrupt


def _interrupt(number: int, _: object) -> None:
    _received.append(number)
    if len(_received) != 2:  # an impatient second signal must not cut the clean-up short
        raise KeyboardInterrupt


def _handle_with(handler: Callable[[int, object], None]) -> None:
    is_main = threading.current_thread() is threading.main_thread()  # no other gets signals
    for number in (signal.SIGINT, signal.SIGTERM) if is_main else ():
        signal.signal(number, handler)
