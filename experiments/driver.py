"""One sweep from start to end: config, plan, Ray tasks, result files, report, MLflow."""

import json
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from experiments.planning.components import Builder
from experiments.planning.composition import Composed
from experiments.planning.expansion import make_plan
from experiments.planning.plan import Limits
from experiments.running.address import cluster_address, head_address
from experiments.running.schedule import Schedule
from experiments.running.session import ray_session
from experiments.storage.manifest import Manifest
from experiments.storage.resume import require_extension
from experiments.storage.store import CONFIG, FIGURES, REPORT, RESULTS, SUMMARY, Store
from experiments.support import files, interrupts, locations, uris
from experiments.support.credentials import redact
from experiments.support.errors import SOLVES_FAILED, SweepError, say
from experiments.tracking.tracker import Tracker


class Sweep:
    """Making one checks all input and writes nothing.

    objects: those given in Python. A sweep that has this argument is a guest in its caller's
    process, where more may follow, so it leaves Ray and MLflow up for them.
    """

    def __init__(self, composed: Composed, objects: dict[str, Any] | None = None) -> None:
        config, self._is_guest = composed.config, objects is not None
        folders = [str(Path(folder).resolve()) for folder in (".", *composed.folders)]
        self._config, self._builder = config, Builder(folders, objects)
        self._store = Store(locations.output_folder(config.output_dir, config.name))
        self.folder, earlier = self._store.folder, self._store.find_manifest()
        self._plan = make_plan(
            config,
            self._builder,
            folders,
            earlier.plan if earlier else None,
            composed.chose_schemes,
        )
        self._jobs = {job.key: self._builder.components(job) for job in self._plan.jobs}
        self._limits = Limits(config.seed, config.error_draws, config.timeout_s)
        self._uri = None
        if config.tracking.enabled:
            self._uri = uris.tracking_uri(config.tracking.uri, self._store.folder)
        self._earlier_manifest()
        if not config.dry_run and (address := cluster_address(config.ray)):
            head_address(address)
        where = f"output_dir={shlex.quote(str(self._store.folder))}"
        self._how_to_resume = f"Finished work is kept: run the same command with {where}"

    def run(self, prints_table: bool = True) -> int:
        """Return the exit status."""
        store = self._store
        if self._config.dry_run:
            from experiments.running.estimate import print_estimate

            print_estimate(self._plan, self._jobs, self._limits, store, self._config.ray)
            return 0
        with store.locked():
            if locations.in_ray_job():
                os.chdir(store.folder)  # Ray may replace the job's own folder, as a node joins in
            # Read again under the lock: another driver may have been here in between.
            earlier = self._earlier_manifest()
            manifest = Manifest.begin(self._plan, earlier)
            for name in ("numba", "numpy", "clarabel"):
                if earlier and (old := earlier.versions.get(name)) != manifest.versions[name]:
                    say(f"Stored solves used {name} {old}; new ones may round differently.")
            if (
                earlier
                and earlier.format_version < 3
                and (
                    not self._plan.derives
                    or any("error_m" in job.settings["scheme"] for job in self._plan.jobs)
                )
            ):
                say(
                    "Stored solves used an earlier search, and new ones use today's. "
                    "For one search throughout, choose another output_dir."
                )
            store.write_manifest(manifest)
            self._write_config()
            interrupts.install()
            try:
                tracking = self._uri, self._config.tracking, self._is_guest
                with Tracker(store.folder, *tracking) as tracker:
                    return self._solve_and_publish(manifest, tracker, prints_table)
            except KeyboardInterrupt:
                say(f"Interrupted. {self._how_to_resume}")
                raise

    def _earlier_manifest(self) -> Manifest | None:
        self._store.require_own()
        earlier = self._store.find_manifest()
        if earlier is not None:
            require_extension(earlier.plan, self._plan, self._store.folder)
        return earlier

    def _write_config(self) -> None:
        resolved = replace(
            self._config,
            realizations=self._plan.realizations,
            assume_same_code=False,  # it was said of this run's code alone
            output_dir=str(self._store.folder),
            tracking=replace(self._config.tracking, uri=self._uri and redact(self._uri)),
        )
        text = yaml.safe_dump(
            json.loads(json.dumps(asdict(resolved))), sort_keys=False, allow_unicode=True
        )
        files.write(self._store.folder / CONFIG, text)

    def _solve_and_publish(self, manifest: Manifest, tracker: Tracker, prints_table: bool) -> int:
        store = self._store
        with self._solved():
            from experiments.analysis.tables import write_tables
            from experiments.reporting.console import failure_notes, printed_table
            from experiments.reporting.page import write_report

            store.write_manifest(replace(manifest, complete=True))
            analysis = write_tables(store)
            tracker.log_statistics()  # goes on while Ray stops and the figures are drawn
        write_report(store, analysis)
        failed = bool(analysis.summary["failed"].any())
        print(printed_table(analysis) if prints_table else "", *failure_notes(analysis), sep="\n")
        print(f"\nResults in {store.folder}: open {REPORT}; see {FIGURES}/, {SUMMARY}, {RESULTS}")
        print(tracker.finish(failed), flush=True)
        return SOLVES_FAILED if failed else 0

    @contextmanager
    def _solved(self) -> Iterator[None]:
        """Solve what is missing. Ray, if it was needed, is let go when the block ends."""
        config, plan, store = self._config, self._plan, self._store
        for job in self._jobs:
            store.discard_unusable(job, failed_too=config.retry_failed)
        missing = {job: store.missing(job, plan.realizations) for job in self._jobs}
        schedule = Schedule(missing, config.ray.batch_seconds)
        say(
            f"{plan.name}: {schedule.unsent:,} of {plan.solves:,} solves to do, into {store.folder}"
        )
        if not schedule.unsent:
            yield
            return
        from experiments.running import keeper
        from experiments.running.shipping import Work, packed
        from experiments.running.worker import compile_for

        plugins, is_local = self._builder.plugins(), cluster_address(config.ray) is None
        if not is_local:
            say("A node that is new to this version first spends a minute compiling the kernels.")
        elif not self._is_guest:
            compile_for(self._jobs.values(), wait=False)  # while Ray starts
        with ExitStack() as stack:
            kept = None
            if self._is_guest and keeper.is_of_use(config.ray):
                kept = stack.enter_context(keeper.Keeper(config.ray))
            else:
                stack.enter_context(
                    ray_session(config.ray, self._how_to_resume, _plotting_loader())
                )
            if is_local:
                compile_for(self._jobs.values())
            report_s = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 15
            try:
                sent = packed(self._jobs, plugins), plugins.sources, self._limits
                work = Work(*sent, store, schedule, plan.solves, config.ray.num_cpus, report_s)
                _run(work, kept)
            except SweepError as error:
                raise SweepError(f"{error}. {self._how_to_resume}") from None
            yield


def _run(work: Any, kept: Any) -> None:
    if kept is not None:
        return kept.run(work)
    from experiments.running.engine import Engine

    return Engine(work).run()


def _plotting_loader() -> Callable[[], object]:
    import matplotlib

    matplotlib.get_cachedir()  # settled now, before HOME changes for Ray's start
    return lambda: import_module("experiments.reporting.page")
