"""Send a sweep's jobs to the workers, with the user's own code."""

import importlib
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from experiments.planning.plan import Components, Limits
from experiments.planning.plugins import Plugins, is_ours_alone
from experiments.running.schedule import Schedule
from experiments.storage.store import Store
from experiments.support.errors import SweepError

_current: dict[str, bytes] = {}
_folders: list[str] = []


class Work(NamedTuple):
    """jobs: as `packed` gives them. sources: the user's files that a solve may import.

    total: the solves, with those already stored. report_s: how often to show the progress.
    """

    jobs: dict[str, list[Any]]
    sources: dict[str, bytes]
    limits: Limits
    store: Store
    schedule: Schedule
    total: int
    most_cores: int | None
    report_s: float


def packed(jobs: dict[str, Components], plugins: Plugins) -> dict[str, list[Any]]:
    """The user's objects go as bytes, since Ray would make their arrays read-only."""
    parts = {id(part): part for job in jobs.values() for part in job}
    if theirs := [part for part in parts.values() if not is_ours_alone(part)]:
        from ray import cloudpickle

        for module in plugins.modules:  # by value, as workers need not see the user's files
            cloudpickle.register_pickle_by_value(module)
        try:
            for part in theirs:
                parts[id(part)] = cloudpickle.dumps(part)
        except (TypeError, pickle.PicklingError) as error:
            name = type(part).__name__
            raise SweepError(f"a {name} cannot be sent to workers: {error}") from None
        finally:
            for module in plugins.modules:
                cloudpickle.unregister_pickle_by_value(module)
    return {key: [parts[id(part)] for part in job] for key, job in jobs.items()}


def make_importable(sources: dict[str, bytes]) -> None:
    """By relative path. They go first, and replace what an earlier sweep in this session sent."""
    if sources == _current:
        return
    import ray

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
