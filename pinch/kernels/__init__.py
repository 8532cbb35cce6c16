"""Compiled code. Nothing here is public; `load` keeps numba out of `import pinch`."""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pinch.kernels.cache import cache_directory

ENTRY_POINTS = "pinch.kernels.broadcast.entry_points"


@cache
def load() -> ModuleType:
    """The compiled entry points, read from the cache or compiled into it."""
    from filelock import FileLock

    # Processes that fill numba's cache at the same time can corrupt it.
    if not _marker().exists():
        with FileLock(cache_directory() / "lock"):
            if not _marker().exists():
                _compile_elsewhere()
    return import_module(ENTRY_POINTS)


def compile_kernels(announce: Callable[[str], object] = print) -> Path:
    """Fill the kernel cache if it is empty, saying so through `announce`; return its folder."""
    if not _marker().exists():
        announce("Compiling the solver's kernels. This takes about a minute, once per install.")
        load()
    return cache_directory().parent


def _compile_elsewhere() -> None:
    """Freshly compiled code rounds differently from the same code read from the cache. Another
    process compiles, so that every process that solves runs the very same instructions.
    """
    code = f"import sys; sys.path[:0] = sys.argv[1:]; import {ENTRY_POINTS}"
    environment = {**os.environ, "PINCH_CACHE_DIR": str(cache_directory().parent)}
    command = [sys.executable, "-c", code, *map(str, sys.path)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or ["interrupted"])[-1]
        raise OSError(f"could not compile the kernels into {cache_directory()}: {cause}")
    _marker().touch()


def _marker() -> Path:
    return cache_directory() / "complete"
