"""What goes to the workers: a sweep's jobs, and the surroundings that the user's code expects."""

import importlib
import os
import socket
import sys
import sysconfig
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from experiments.planning.imports import user_roots
from experiments.planning.plan import Components, Limits
from experiments.planning.plugins import Plugins, is_ours_alone
from experiments.running.pickling import packed
from experiments.running.schedule import Schedule
from experiments.storage.store import Store

_entered: set[str] = set()


class Surroundings(NamedTuple):
    """Where the user's code runs in the caller.

    run: names this run. No worker process serves two runs that have code of the user's.
    host: the caller's machine, or None for a cluster, whose nodes keep their own home and folder.
    before, after: the user's folders that come before and after the libraries on sys.path.
    files: by relative path, where each file of the user's lies and what it holds.
    """

    run: str
    host: str | None
    home: str | None
    folder: str
    before: list[str]
    after: list[str]
    files: dict[str, tuple[str, bytes]]


class Work(NamedTuple):
    """jobs: as `packed_jobs` gives them. surroundings: None where all code is pinch's own.

    total: the solves, with those already stored. report_s: how often to show the progress, if
    at all. has_history: Ray's workers may have run other code before.
    """

    jobs: dict[str, list[Any]]
    surroundings: Surroundings | None
    limits: Limits
    store: Store
    schedule: Schedule
    total: int
    most_cores: int | None
    report_s: float | None
    has_history: bool


def packed_jobs(jobs: dict[str, Components], plugins: Plugins) -> dict[str, list[Any]]:
    """The user's objects go as bytes, since Ray would make their arrays read-only."""
    parts = {id(part): part for job in jobs.values() for part in job}
    sent = {key: one if is_ours_alone(one) else packed(one, plugins) for key, one in parts.items()}
    return {key: [sent[id(part)] for part in job] for key, job in jobs.items()}


def surroundings_of(plugins: Plugins, is_local: bool) -> Surroundings:
    """The caller's, as they are now."""
    path = [Path(entry).resolve() for entry in sys.path]
    libraries = Path(sysconfig.get_path("stdlib")).resolve()
    leading = path[: path.index(libraries)] if libraries in path else path
    return Surroundings(
        run=uuid.uuid4().hex,
        host=socket.gethostname() if is_local else None,
        home=os.environ.get("HOME"),
        folder=os.getcwd(),
        before=[str(root) for root in user_roots() if root in leading],
        after=[str(root) for root in user_roots() if root not in leading],
        files={name: (str(file), file.read_bytes()) for name, file in plugins.files.items()},
    )


def enter(place: Surroundings) -> None:
    """In a worker: take on the caller's home, folder and path, or else a copy of its files."""
    if place.run in _entered:
        return
    _entered.add(place.run)
    if is_here := place.host == socket.gethostname():
        os.environ.update({"HOME": place.home} if place.home else {})
        with suppress(OSError):
            os.chdir(place.folder)
    if is_here or place.files:
        sys.path[:] = [*place.before, *sys.path, *place.after]
    if not all(_holds(*file) for file in place.files.values()):
        sys.path.insert(0, _copied(place.files))
    importlib.invalidate_caches()


def _holds(path: str, content: bytes) -> bool:
    try:
        return Path(path).read_bytes() == content
    except OSError:
        return False


def _copied(files: dict[str, tuple[str, bytes]]) -> str:
    import ray

    # Ray kills its workers, so they cannot tidy up; this folder goes when Ray's own does.
    folder = tempfile.mkdtemp(prefix="pinch-plugins-", dir=ray.get_runtime_context().get_temp_dir())
    for name, (_, content) in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content)
    return folder
