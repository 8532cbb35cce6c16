"""Solve what a folder lacks: start the workers, try them on the user's code, and feed them."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from experiments.planning.plan import Components, Limits, Plan
from experiments.planning.plugins import Plugins, is_ours_alone
from experiments.planning.schema import Config
from experiments.running import keeper
from experiments.running.address import cluster_address
from experiments.running.agreement import disagreement, jobs_to_check
from experiments.running.schedule import Schedule
from experiments.running.session import ray_session
from experiments.running.shipping import Work, packed_jobs, surroundings_of
from experiments.running.worker import compile_for
from experiments.storage.store import Store
from experiments.support.errors import SweepError, say
from pinch import InputError, Installed

Runner = Callable[[Work], None]


class Solving:
    """is_guest: the sweep runs in a caller's process, where others may have run before."""

    def __init__(
        self, config: Config, plan: Plan, jobs: dict[str, Components], store: Store, is_guest: bool
    ) -> None:
        self._config, self._plan, self._jobs = config, plan, jobs
        self._store, self._is_guest = store, is_guest
        self._is_local = not config.ray.enabled or cluster_address(config.ray) is None

    @contextmanager
    def done(self, plugins: Plugins, how_to_resume: str) -> Iterator[None]:
        """Store every missing solve. Ray is let go only when the block ends, to overlap both."""
        work = self._work(plugins)
        with self._runner(how_to_resume) as run:
            if self._is_local:
                compile_for(self._jobs.values())
            try:
                if work.surroundings is not None and not self._config.assume_same_code:
                    self._try_workers(run, work)
                run(work._replace(schedule=self.schedule()))
            except SweepError as error:
                raise SweepError(f"{error}. {how_to_resume}") from None
            yield

    def schedule(self) -> Schedule:
        """Of the solves that are missing now."""
        missing = {job: self._store.missing(job, self._plan.realizations) for job in self._jobs}
        return Schedule(missing, self._config.ray.batch_seconds)

    def _work(self, plugins: Plugins) -> Work:
        config, jobs = self._config, dict(self._jobs)
        for key, parts in jobs.items():
            if isinstance(parts.scheme, Installed) and self._store.missing(
                key, self._plan.realizations
            ):
                say(f"Designing the installed layout of job {key}.")
                compile_for([parts])
                jobs[key] = parts.designed()
        is_theirs = not all(is_ours_alone(part) for parts in jobs.values() for part in parts)
        is_sent = config.ray.enabled and is_theirs
        return Work(
            jobs=packed_jobs(jobs, plugins) if is_sent else {k: list(v) for k, v in jobs.items()},
            surroundings=surroundings_of(plugins, self._is_local) if is_sent else None,
            limits=Limits(config.seed, config.error_draws, config.timeout_s),
            store=self._store,
            schedule=Schedule({}, config.ray.batch_seconds),
            total=self._plan.solves,
            most_cores=config.ray.num_cpus,
            report_s=0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 15,
            has_history=self._is_guest,
        )

    @contextmanager
    def _runner(self, how_to_resume: str) -> Iterator[Runner]:
        ray = self._config.ray
        if not ray.enabled:
            yield import_module("experiments.running.serial").run_here
        elif self._is_guest and keeper.is_of_use(ray):
            with keeper.Keeper(ray) as kept:
                yield kept.run
        else:
            if not self._is_local:
                say("A node that is new to this version first compiles the kernels, for a minute.")
            elif not self._is_guest:
                compile_for(self._jobs.values(), wait=False)  # while Ray starts
            with ray_session(ray, how_to_resume, _plotting_loader()):
                yield import_module("experiments.running.engine").run_on_ray

    def _try_workers(self, run: Runner, work: Work) -> None:
        """Have one realization of the user's code solved, and keep it only if this process agrees.

        A notebook's solvers are run here too, as a notebook holds state that no file shows.
        """
        solves_again, count = self._is_guest and self._is_local, self._plan.realizations
        lacking = {k: parts for k, parts in self._jobs.items() if self._store.missing(k, count)}
        keys = jobs_to_check(lacking, solves_again)
        if not keys:
            return
        first = {key: [self._store.missing(key, count)[0][:1]] for key in keys}
        with tempfile.TemporaryDirectory(prefix="pinch-trial-") as folder:
            trial = Store(folder)
            run(work._replace(store=trial, schedule=Schedule(first, 1), report_s=None))
            for job in (job for job in self._plan.jobs if job.key in first):
                parts, seed = self._jobs[job.key], self._plan.seed
                if difference := disagreement(trial, job, parts, seed, solves_again):
                    raise InputError(
                        f"a worker gives other numbers than this process: {difference}. Your code "
                        "depends on something that did not reach it, such as a data file, an "
                        "environment variable or a change to an installed package. Keep that in "
                        "your object, or solve in this process with ray=none"
                    )
            for key in first:
                for part in trial.parts(key):
                    self._store.add_part(key, part.realizations, part.path.read_bytes())


def _plotting_loader() -> Callable[[], object]:
    import matplotlib

    matplotlib.get_cachedir()  # settled now, before HOME changes for Ray's start
    return lambda: import_module("experiments.reporting.page")
