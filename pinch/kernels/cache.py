"""Compile each search once, into a cache that checks and rebuilds itself."""

import atexit
import gc
import json
import os
import subprocess
import sys
import threading
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pinch.kernels.location import OTHER_NUMBA, cache_directory

SEARCHES = "broadcast", "streams", "robust"
INVENTORY, LOCK, LOG = "inventory.json", "lock", "log"
AHEAD = "PINCH_COMPILE_AHEAD"
_running: dict[str, "subprocess.Popen[bytes]"] = {}
# Threads take turns, as they share the compiling processes and numba's settings.
_TURN = threading.RLock()


@cache
def load(search: str) -> ModuleType:
    """The entry points of a folder's kernels. Until this is called, numba is not imported."""
    with _TURN:
        prepare(search, partial(print, file=sys.stderr, flush=True))
        return import_module(_entry_points(search))


def prepare(search: str, announce: Callable[[str], object], ahead: bool = True) -> None:
    """Fill the search's cache if it is empty or damaged, saying so through `announce`.

    With `ahead`, the other searches compile meanwhile, for as long as this process lives.
    """
    with _TURN:
        if _entry_points(search) in sys.modules or _is_ready(search):
            return
        for process in begin([search], announce, ahead):
            atexit.register(_end, process)
        if search in _running:
            _running[search].wait()
            del _running[search]
    if not _is_ready(search):
        folder = cache_directory(search)
        cause = ((folder / LOG).read_text(errors="replace").splitlines() or ["interrupted"])[-1]
        hint = f". If numba is at fault: {OTHER_NUMBA}" * (OTHER_NUMBA not in cause)
        raise OSError(f"could not compile the kernels into {folder}: {cause}{hint}")


def begin(
    needed: Sequence[str], announce: Callable[[str], object], ahead: bool = True
) -> list["subprocess.Popen[bytes]"]:
    """Start on what is missing, and return the new processes.

    Freshly compiled code rounds differently from the same code read from the cache. So other
    processes compile, and every process that solves runs the very same instructions.
    """
    with _TURN:
        return _start_compilers(needed, announce, ahead)


def _start_compilers(
    needed: Sequence[str], announce: Callable[[str], object], ahead: bool
) -> list["subprocess.Popen[bytes]"]:
    def lacking(searches: Iterable[str]) -> list[str]:
        for search in [name for name, process in _running.items() if process.poll() is not None]:
            del _running[search]
        return [one for one in searches if one not in _running and not _is_ready(one)]

    if not (first := lacking(needed)):
        return []
    has_room = ahead and (os.cpu_count() or 1) > 1 and os.environ.get(AHEAD) != "0"
    later = [one for one in lacking(SEARCHES) if one not in first and has_room]
    announce(
        f"Compiling the {' and '.join(first)} kernels. This takes about a minute, once per install."
        + " The other kernels compile in the background." * bool(later)
    )
    for search in (*first, *later):
        code = f"import sys; sys.path[:0] = sys.argv[1:]; import {__name__} as cache; "
        code += f"cache._compile({search!r}, {search in later})"
        with (cache_directory(search) / LOG).open("wb") as log:
            _running[search] = subprocess.Popen(
                [sys.executable, "-c", code, *map(str, sys.path)],
                env={**os.environ, "PINCH_CACHE_DIR": str(cache_directory(search).parent)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
    return [_running[search] for search in (*first, *later)]


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()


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


def _compile(search: str, yields: bool) -> None:
    from filelock import FileLock

    if yields and hasattr(os, "nice"):
        os.nice(10)
    gc.set_threshold(100_000)  # the compiler makes many objects, and frees few
    # Processes that fill numba's cache at the same time can corrupt it.
    with FileLock((folder := cache_directory(search)) / LOCK):
        if _is_ready(search):
            return
        for path in folder.iterdir():
            if path.name not in (LOCK, LOG):
                path.unlink()
        import_module(_entry_points(search))
        (folder / INVENTORY).write_text(json.dumps(_checksums(folder)))
    os._exit(0)  # tidying up takes seconds


def _entry_points(search: str) -> str:
    return f"pinch.kernels.{search}.entry_points"
