"""One sweep from start to end: config, plan, Ray tasks, result files, report, MLflow."""

import json
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import yaml

from experiments.planning.components import Builder
from experiments.planning.composition import Composed
from experiments.planning.expansion import make_plan
from experiments.planning.plan import Limits
from experiments.running.address import cluster_address, head_address
from experiments.storage.manifest import Manifest
from experiments.storage.resume import changes_since, require_extension
from experiments.storage.store import CONFIG, FIGURES, REPORT, RESULTS, SUMMARY, Store
from experiments.support import files, interrupts, locations, uris
from experiments.support.credentials import redact
from experiments.support.errors import SOLVES_FAILED, say
from experiments.tracking.tracker import Tracker
from pinch import InputError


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
        if self._earlier_manifest() and not config.assume_same_code:
            self._require_same_numbers()
        if config.ray.enabled and not config.dry_run and (address := cluster_address(config.ray)):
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
            for notice in changes_since(earlier, manifest) if earlier else ():
                say(notice)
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
        if earlier is not None and self._store.has_solves():
            require_extension(earlier.plan, self._plan, self._store.folder)
        return earlier

    def _require_same_numbers(self) -> None:
        """Of the user's code, whose data files no digest covers."""
        from experiments.running.agreement import disagreement, jobs_to_check

        store, plan = self._store, self._plan
        stored = {key: parts for key, parts in self._jobs.items() if store.parts(key)}
        keys = jobs_to_check(stored, with_solvers=False)
        for job in (job for job in plan.jobs if job.key in keys):
            if difference := disagreement(store, job, self._jobs[job.key], plan.seed):
                raise InputError(
                    f"output_dir {store.folder} holds other numbers than your code gives now: "
                    f"{difference}. Has a data file changed? Choose another output_dir."
                )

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
        from experiments.running.solving import Solving

        config, plan, store = self._config, self._plan, self._store
        for job in self._jobs:
            store.discard_unusable(job, failed_too=config.retry_failed)
        solving = Solving(config, plan, self._jobs, store, self._is_guest)
        lacking = solving.schedule().unsent
        say(f"{plan.name}: {lacking:,} of {plan.solves:,} solves to do, into {store.folder}")
        if not lacking:
            yield
            return
        with solving.done(self._builder.plugins(), self._how_to_resume):
            yield
