"""How commands end: exit statuses, and one clear message in place of a traceback."""

import gc
import sys
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import NoReturn

from experiments.support import interrupts
from experiments.support.credentials import redact
from experiments.support.terminal import forgive_lost_output
from pinch import InputError

STOPPED, BAD_INPUT, SOLVES_FAILED = 1, 2, 3


class SweepError(Exception):
    """Something outside the config went wrong. The message says what to do."""


def say(message: str) -> None:
    """Tell the user something that is not a result."""
    print(redact(message), file=sys.stderr, flush=True)


def run_command(command: Callable[[], int | None]) -> NoReturn:
    forgive_lost_output()
    collect_rarely()
    try:
        sys.exit(command())
    except (InputError, SweepError, OSError) as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else STOPPED)
    except KeyboardInterrupt:
        sys.exit(interrupts.exit_status())
    finally:
        gc.freeze()  # spares the exit a last walk over every library's objects


def collect_rarely() -> None:
    """The default threshold spends a fifth of the libraries' import time on collecting nothing."""
    gc.set_threshold(100_000)


def nearest(typed: str, choices: Iterable[str]) -> str:
    """Words to add to an error about a mistyped name."""
    found = get_close_matches(typed, list(choices), 1)
    return f" (did you mean {found[0]}?)" if found else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
