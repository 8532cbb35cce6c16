"""The process that writes to MLflow: beside a running sweep, or later."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import yaml

from experiments.storage.store import CONFIG, SUMMARY, Store
from experiments.support import uris
from experiments.support.credentials import redact, tracking_environment
from experiments.support.errors import SweepError, collect_rarely, say
from experiments.tracking.tracker import (
    ALIVE,
    DONE,
    ERROR,
    LOGGED,
    READY,
    STATISTICS,
    Count,
    without_artifacts,
)
from pinch import InputError

if TYPE_CHECKING:
    from experiments.tracking.runs import SweepLog

# MLflow's defaults retry a dead server or database for minutes. These wait 0, 2 and 4 s.
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "3",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def log_stored(store: Store, uri: str | None, experiment: str | None) -> None:
    """What is left at None is the sweep's own."""
    complete = store.manifest().complete
    if not (store.folder / SUMMARY).exists():
        raise InputError(f"{store.folder} has no {SUMMARY}; run pinch report on it")
    config = yaml.safe_load((store.folder / CONFIG).read_bytes())
    stored = config["tracking"]
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri and stored["uri"] and "***" in stored["uri"]:
        raise InputError(
            f"the credentials for {stored['uri']} are not saved; set MLFLOW_TRACKING_URI"
        )
    uri = uri or uris.moved_with(stored["uri"], config["output_dir"], store.folder)
    uri = uris.tracking_uri(uri, store.folder)
    os.environ.update(tracking_environment(uri))
    log = None
    with store.locked():
        try:
            log = _open(store, experiment or stored["experiment"], lambda _: None)
            log.log_children(Count().show)
            left_out = log.log_artifacts()
            log.close("KILLED" if not complete else "FAILED" if log.has_failures() else "FINISHED")
        except Exception as error:  # MLflow passes on its backends' own errors
            _give_up(log)
            raise SweepError(f"MLflow at {uri} could not be written: {_cause(error)}") from None
    print(f"Logged {store.folder} to experiment '{log.experiment_name}' at {redact(uri)}")
    if left_out:
        say(without_artifacts(_cause(left_out), store.folder))


def serve() -> None:
    """The helper process, for one sweep after another. If the driver dies, its input ends."""
    collect_rarely()
    while (line := sys.stdin.readline()) and _follow(*json.loads(line)):
        pass
    os._exit(0)  # MLflow's exit handlers have nothing to flush, and take a second


def _follow(folder: str, experiment: str) -> bool:
    """Returns whether the run was closed."""

    def tell(word: str) -> None:
        with suppress(OSError):
            os.write(sys.stdout.fileno(), f"{word}\n".encode())

    os.chdir(folder)
    store, log, left_out = Store(folder), None, ""
    with suppress(Exception):  # the store gets a second chance when the sweep ends
        log = _open(store, experiment, tell)
    tell(READY)
    try:
        word = sys.stdin.readline().strip()
        if word == STATISTICS:
            log = log or _open(store, experiment, tell)
            log.log_children(lambda done, total: tell(f"{LOGGED}{done} {total}"))
            word = sys.stdin.readline().strip()
            left_out = log.log_artifacts()
        if log is not None:
            log.close(word or "KILLED")
            tell(DONE + json.dumps([log.experiment_name, _cause(left_out)]))
            return True
    except Exception as error:
        _give_up(log)
        tell(ERROR + _cause(error))
    return False


def _open(store: Store, experiment: str, tell: Callable[[str], None]) -> "SweepLog":
    os.environ.update(IMPATIENT | dict(os.environ), MLFLOW_DISABLE_TELEMETRY="true")
    from experiments.tracking.runs import SweepLog

    path = uris.sqlite_path(os.environ["MLFLOW_TRACKING_URI"])
    is_new = path is not None and not path.exists()
    tell(ALIVE if is_new else READY)
    return SweepLog(store, experiment, lambda: tell(READY))


def _give_up(log: "SweepLog | None") -> None:
    """Leave no run RUNNING, if the store still answers."""
    if log is not None:
        with suppress(Exception):
            log.close("FAILED")


def _cause(error: Exception | str) -> str:
    return " ".join(str(error).split())[:400]
