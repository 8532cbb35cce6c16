"""A sweep in MLflow: a parent run, and a child for each row of its summary."""

import csv
import hashlib
import math
import os
import re
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import chdir, closing, contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from filelock import FileLock, Timeout
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from experiments.planning.plan import CHOICES, POWER, Job, as_text, flatten
from experiments.storage import store as names
from experiments.storage.store import Store
from experiments.support.credentials import redact
from experiments.support.uris import sqlite_path
from experiments.tracking.relocation import follow_artifacts

SWEEP, CHILD, DIGEST, PARENT = "pinch.sweep_id", "pinch.child", "pinch.digest", "mlflow.parentRunId"
# Above this, results.parquet stays in the folder alone, so MLflow does not grow with a sweep.
LARGEST_RESULTS_BYTES = 3 * 2**20
LOCK_WAIT_S = 120
SOURCE = {"mlflow.source.name": "experiments.sweep"}
NOT_GENAI = {"mlflow.experimentKind": "custom_model_development"}
Row = dict[str, str]


class SweepLog:
    """Opens the sweep's parent run in the store at MLFLOW_TRACKING_URI, or creates it.

    `progress` is called whenever the store has answered.
    """

    def __init__(self, store: Store, experiment: str, progress: Callable[[], None]) -> None:
        self._store, self._manifest, self._progress = store, store.manifest(), progress
        self._database = sqlite_path(os.environ["MLFLOW_TRACKING_URI"])
        self._beside = self._database.parent if self._database else store.folder.parent
        plan = self._manifest.plan
        with self._exclusive():
            # A new store puts its Default experiment's artifacts under the working folder.
            with chdir(self._beside):
                self._client = MlflowClient()
            self.experiment_name = self._live_name(experiment)
            self._experiment = self._experiment_id(self.experiment_name)
            if self._database:
                follow_artifacts(self._database, self._experiment)
            parents = self._search(f"tags.`{SWEEP}` = '{self._manifest.sweep_id}'")
            if not parents:
                name, tags = f"{plan.name} ({store.folder.name})", {SWEEP: self._manifest.sweep_id}
                parents = [self._client.create_run(self._experiment, tags=tags, run_name=name)]
            self._parent = parents[0].info.run_id
            self._client.update_run(self._parent, "RUNNING")
            try:
                self._describe_parent(parents[0])
            except Exception:
                self.close("FAILED")
                raise

    def log_children(self, counted: Callable[[int, int], None]) -> None:
        """Keep each child whose numbers stand, and replace the others.

        `counted` hears how many are done, of how many.
        """
        jobs = {job.key: job for job in self._manifest.plan.jobs}
        traces = defaultdict(list)
        for row in self._table(names.TRACES):
            traces[row["job"], row[POWER]].append(row)
        children = {
            run.data.tags.get(CHILD): run
            for run in self._search(f"tags.`{PARENT}` = '{self._parent}'")
        }
        rows = self._table(names.SUMMARY)
        for done, row in enumerate(rows, 1):
            key = f"{row['job']}@{float(row[POWER])}"
            digest = hashlib.sha256(repr(row).encode()).hexdigest()[:16]
            if (earlier := children.get(key)) is not None:
                if earlier.data.tags.get(DIGEST) == digest and earlier.info.status != "RUNNING":
                    continue
                # MLflow cannot change a parameter, nor drop a metric's old steps.
                self._client.delete_run(earlier.info.run_id)
            with self._exclusive():
                tags = {PARENT: self._parent, CHILD: key, DIGEST: digest, **SOURCE}
                self._log_child(jobs[row["job"]], row, traces[row["job"], row[POWER]], tags)
            counted(done, len(rows))
        for child, run in children.items():
            if child and child.partition("@")[0] not in jobs:  # a corrected job has taken its place
                self._client.delete_run(run.info.run_id)

    def log_artifacts(self) -> str:
        """Return what kept them out, if anything did. The statistics stand without them."""
        try:
            self._copy_artifacts()
        except Exception as error:  # each kind of artifact store has its own errors
            location = self._client.get_run(self._parent).info.artifact_uri
            return f"{unquote(location).removeprefix('file://')} cannot be written ({error})"
        return ""

    def _copy_artifacts(self) -> None:
        folder = self._store.folder
        paths = [folder / name for name in names.OWN_NAMES if (folder / name).is_file()]
        for path in [*paths, *sorted((folder / names.FIGURES).glob("[!.]*"))]:
            if path.name != names.RESULTS or path.stat().st_size <= LARGEST_RESULTS_BYTES:
                place = None if path.parent == folder else names.FIGURES
                self._client.log_artifact(self._parent, str(path), place)
                self._progress()
            elif names.RESULTS in {item.path for item in self._client.list_artifacts(self._parent)}:
                self._remove_outgrown_results()

    def has_failures(self) -> bool:
        return any(int(row["failed"]) for row in self._table(names.SUMMARY))

    def close(self, status: str) -> None:
        self._client.set_terminated(self._parent, status)

    def _remove_outgrown_results(self) -> None:
        with suppress(ImportError):  # the module is not public; without it, the old copy stays
            from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

            location = self._client.get_run(self._parent).info.artifact_uri
            get_artifact_repository(location).delete_artifacts(names.RESULTS)

    def _describe_parent(self, parent: Run) -> None:
        """Whatever a resumed sweep can change is a tag, as parameters are for ever."""
        manifest, plan = self._manifest, self._manifest.plan
        first = flatten(
            {group: plan.jobs[0].settings[group] for group in ("scenario", "placement")}
        )
        fixed = {k: v for k, v in first.items() if k.partition(".")[2] not in {*plan.axes, POWER}}
        tags = {
            "realizations": plan.realizations,
            **{f"{choice}s": ", ".join(plan.names(choice)) for choice in CHOICES},
            "objective": f"{plan.metric.column} ({plan.metric.unit})",
            "output_dir": str(self._store.folder),
            **SOURCE,
            **({"mlflow.source.git.commit": manifest.git_commit} if manifest.git_commit else {}),
            **flatten({"axes": plan.axes}),
        }
        params = {} if parent.data.params else {"experiment": plan.name, "seed": plan.seed, **fixed}
        self._log(self._parent, params, [], tags)

    def _log_child(self, job: Job, row: Row, traces: list[Row], tags: Row) -> None:
        plan, power = self._manifest.plan, float(row[POWER])
        point = {axis: {**job.point, POWER: power}[axis] for axis in plan.axes}
        name = " ".join(
            [
                f"{job.service}/" * (job.service != "broadcast") + f"{job.scheme}/{job.solver}",
                *(f"{k}={as_text(v)}" for k, v in point.items()),
            ]
        )
        child: str = self._client.create_run(
            self._experiment, tags=tags, run_name=name[:250]
        ).info.run_id
        params = flatten(job.settings) | {f"scenario.{POWER}": power, POWER: power, **point}
        params |= {"scheme": job.scheme, "solver": job.solver, "seed": plan.seed}
        params |= {
            "realizations": plan.realizations,
            "service": job.service,
            "objective": plan.metric.column,
        }
        columns, score = list(row), plan.metric.column
        # The mean score goes first, as the UI's comparison starts with the first metric.
        statistics = [name for name in columns[columns.index(f"{score}_mean") :] if name != "job"]
        statistics = [name for name in statistics if name != "user_rates"] + [
            "solved",
            "failed",
            "missing",
        ]
        metrics = [(name, float(row[name] or "nan"), 0) for name in statistics]
        metrics += [
            (step["trace"], float(step[score] or "nan"), int(step["step"])) for step in traces
        ]
        self._log(child, params, [metric for metric in metrics if math.isfinite(metric[1])], {})
        self._client.set_terminated(child, "FAILED" if int(row["failed"]) else "FINISHED")

    def _log(
        self,
        run: str,
        params: dict[str, Any],
        metrics: list[tuple[str, float, int]],
        tags: dict[str, Any],
    ) -> None:
        def entries(kind: Any, values: dict[str, Any]) -> list[Any]:
            keys = (re.sub(r"[^\w.\- ]", "_", key) for key in values)
            texts = (redact(as_text(value))[:5000] for value in values.values())
            return list(map(kind, keys, texts))

        now = int(time.time() * 1000)
        points = [Metric(name, value, now, step) for name, value, step in metrics]
        self._client.log_batch(run, points, entries(Param, params), entries(RunTag, tags))

    def _live_name(self, wanted: str) -> str:
        """A deleted experiment keeps its name from being used again, so take the next one."""
        for name in chain([wanted], (f"{wanted}-{number}" for number in count(2))):
            found = self._client.get_experiment_by_name(name)
            if found is None or found.lifecycle_stage != "deleted":
                break
        return name

    def _experiment_id(self, name: str) -> str:
        found = self._client.get_experiment_by_name(name)
        if found is None:
            # Beside the database. MLflow's default is the working folder, which a Ray job loses.
            served = os.environ["MLFLOW_TRACKING_URI"].startswith(("http", "databricks"))
            artifacts = None if served else (self._beside / "mlruns").as_uri()
            try:
                self._client.create_experiment(name, artifacts, NOT_GENAI)
            except Exception:  # another sweep may have been first
                if self._client.get_experiment_by_name(name) is None:
                    raise
            found = self._client.get_experiment_by_name(name)
        return str(found.experiment_id)  # type: ignore[union-attr]

    def _search(self, condition: str) -> list[Run]:
        runs, token = [], None
        while True:
            page = self._client.search_runs([self._experiment], condition, page_token=token)
            runs += list(page)
            self._progress()
            if not (token := page.token):
                return runs

    def _table(self, name: str) -> list[Row]:
        with (self._store.folder / name).open(encoding="utf-8", newline="") as table:
            return list(csv.DictReader(table))

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Take turns at a SQLite store: two processes that create it together break it."""
        if self._database is None:
            yield
            return
        self._database.parent.mkdir(parents=True, exist_ok=True)
        lock, deadline = FileLock(f"{self._database}.lock"), time.monotonic() + LOCK_WAIT_S
        while not lock.is_locked:
            try:
                lock.acquire(timeout=1)
            except Timeout:
                if time.monotonic() > deadline:
                    raise
                self._progress()
        try:
            _require_unlocked(self._database)
            yield
        finally:
            lock.release()


def _require_unlocked(database: Path) -> None:
    """Fail within seconds on a locked database, where MLflow would retry for minutes."""
    if database.exists():
        with closing(sqlite3.connect(database, timeout=4)) as connection:
            connection.execute("BEGIN IMMEDIATE")
