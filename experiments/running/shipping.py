"""Give a worker the user's files that are only imported while a solve runs."""

import importlib
import sys
import tempfile
from pathlib import Path

import ray

_current: dict[str, bytes] = {}
_folders: list[str] = []


def make_importable(sources: dict[str, bytes]) -> None:
    """By relative path. They go first, and replace what an earlier sweep in this session sent."""
    if sources == _current:
        return
    for old in _folders:
        sys.path.remove(old)
        for name, module in list(sys.modules.items()):
            if (getattr(module, "__dict__", {}).get("__file__") or "").startswith(old):
                del sys.modules[name]
    # Ray kills its workers, so they cannot tidy up; this folder goes when Ray's own does.
    folder = tempfile.mkdtemp(prefix="pinch-plugins-", dir=ray.get_runtime_context().get_temp_dir())
    for name, content in sources.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content)
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    _folders[:] = [folder]
    _current.clear()
    _current.update(sources)
