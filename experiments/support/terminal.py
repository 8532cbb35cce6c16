"""Keep going when the console is lost."""

import io
import os
import signal
import sys
from typing import Any


class _Forgiving(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError:  # a closed pipe or terminal
            return len(content)


def forgive_lost_output() -> None:
    """Drop what can no longer be printed, and escape what the terminal cannot show."""
    for name, number in (("stdout", 1), ("stderr", 2)):
        stream = getattr(sys, name)
        if stream is None:  # closed from the start: the next file opened would take its place
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
        buffer = io.BufferedWriter(_Forgiving(number, "w", closefd=False))
        encoding = getattr(stream, "encoding", None)
        text = io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=True)
        setattr(sys, name, text)


def outlive_terminal() -> None:
    """As nohup does. The processes that this one starts inherit it."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
