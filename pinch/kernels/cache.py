"""Compile each search once, into a cache that checks and rebuilds itself."""

import json
import os
import subprocess
import sys
import zlib
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pinch.kernels.location import OTHER_NUMBA, cache_directory

INVENTORY, LOCK = "inventory.json", "lock"


@cache
def load(search: str) -> ModuleType:
    """The entry points of a folder's kernels. Until this is called, numba is not imported."""
    prepare(search, partial(print, file=sys.stderr, flush=True))
    return import_module(_entry_points(search))


def prepare(search: str, announce: Callable[[str], object]) -> None:
    """Fill the search's cache if it is empty or damaged, saying so through `announce`."""
    if _entry_points(search) not in sys.modules and not _is_ready(search):
        from filelock import FileLock

        announce(f"Compiling the {search} kernels. This takes about a minute, once per install.")
        # Processes that fill numba's cache at the same time can corrupt it.
        with FileLock(cache_directory(search) / LOCK):
            if not _is_ready(search):
                _compile_elsewhere(search)


def _is_ready(search: str) -> bool:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return True  # the kernels run as plain Python, and the cache is left alone
    folder = cache_directory(search)
    try:
        return bool(json.loads((folder / INVENTORY).read_bytes()) == _checksums(folder) != {})
    except (OSError, ValueError):
        return False


def _checksums(folder: Path) -> dict[str, int]:
    return {path.name: zlib.crc32(path.read_bytes()) for path in folder.glob("*.nb[ic]")}


def _compile_elsewhere(search: str) -> None:
    """Freshly compiled code rounds differently from the same code read from the cache. Another
    process compiles, so that every process that solves runs the very same instructions.
    """
    folder = cache_directory(search)
    for path in folder.iterdir():
        if path.name != LOCK:
            path.unlink()
    code = f"import sys; sys.path[:0] = sys.argv[1:]; import {_entry_points(search)}"
    environment = {**os.environ, "PINCH_CACHE_DIR": str(folder.parent)}
    command = [sys.executable, "-c", code, *map(str, sys.path)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode or not _checksums(folder):
        cause = (done.stderr.strip().splitlines() or ["interrupted"])[-1]
        hint = f". If numba is at fault: {OTHER_NUMBA}" * (OTHER_NUMBA not in cause)
        raise OSError(f"could not compile the kernels into {folder}: {cause}{hint}")
    (folder / INVENTORY).write_text(json.dumps(_checksums(folder)))


def _entry_points(search: str) -> str:
    return f"pinch.kernels.{search}.entry_points"
