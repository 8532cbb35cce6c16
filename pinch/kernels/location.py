"""Where compiled kernels are kept."""

import getpass
import hashlib
import os
import platform
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pinch.validation import InputError

SOURCES = Path(__file__).parent
OTHER_NUMBA = "pinch is tested with 0.68, so run pip install 'numba==0.68.*'"
# numba's settings that change the instructions.
SETTINGS = (
    "CPU_NAME CPU_FEATURES ENABLE_AVX OPT LOOP_VECTORIZE SLP_VECTORIZE DISABLE_INTEL_SVML "
    "BOUNDSCHECK DEBUGINFO"
)


def sources(search: str) -> list[Path]:
    """All that a search's compiled code can read; the import contracts keep it to these."""
    shared = [
        SOURCES.parent / "arrays.py",
        *sorted(set(SOURCES.glob("*.py")) - {SOURCES / "cache.py"}),
    ]
    return [*shared, *sorted((SOURCES / search).glob("*.py"))]


@cache
def fingerprint(search: str) -> str:
    """Changes with any kernel's source; numba alone misses a change to a callee in another file."""
    from llvmlite import binding

    processor = [platform.machine(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # not every platform tells
        processor.append(binding.get_host_cpu_features().flatten())
    packages = sys.version_info[:2], *map(version, ("numba", "llvmlite", "numpy"))
    settings = [os.environ.get(f"NUMBA_{name}") for name in SETTINGS.split()]
    digest = hashlib.sha256(repr((packages, processor, settings)).encode())
    for source in sources(search):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_directory(search: str) -> Path:
    """A folder under the first root that is writable, so that a read-only install works too."""
    name = f"{search}-{fingerprint(search)}"
    roots = [
        os.environ.get("PINCH_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"),
        # A copy that Ray made for a job can be replaced while it runs.
        None if "runtime_resources" in SOURCES.parts else SOURCES / "__pycache__",
        Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "pinch",
    ]
    for root in filter(None, roots):
        folder = Path(root).absolute() / name
        if _is_writable(folder):
            return folder
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    private = Path(tempfile.gettempdir()) / f"pinch-{user}"
    folder = private / name
    # The cache holds code, so in a shared folder it must be ours alone.
    if _is_writable(private, 0o700) and private.stat().st_uid in (user, 0) and _is_writable(folder):
        return folder
    raise InputError("no writable folder for compiled kernels; set PINCH_CACHE_DIR to one")


def _is_writable(folder: Path, mode: int = 0o777) -> bool:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
