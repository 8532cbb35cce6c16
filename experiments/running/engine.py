"""Spread the batches over Ray's workers, and store what comes back."""

from typing import Any

import ray
from ray import exceptions

from experiments.planning.plan import Components, Limits
from experiments.running.capacity import Capacity
from experiments.running.pickling import unpacked
from experiments.running.progress import Progress
from experiments.running.schedule import ATTEMPTS, Batch, Schedule
from experiments.running.session import require_alive
from experiments.running.shipping import Surroundings, Work, enter
from experiments.running.worker import Outcome, solve_batch
from experiments.storage import records
from experiments.support import locations
from experiments.support.errors import SweepError, say

LOST_WORK = (
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.ObjectLostError,
    exceptions.LocalRayletDiedError,
)


# Retries are the schedule's, which can tell a dying node from a placement that kills its worker.
@ray.remote(num_cpus=1, max_retries=0)
def _solve(limits: Limits, realizations: range, place: Surroundings | None, *parts: Any) -> Outcome:
    locations.recover_working_folder()
    if place is not None:
        enter(place)
    built = (unpacked(part) if isinstance(part, bytes) else part for part in parts)
    return solve_batch(Components(*built), limits, realizations)


def run_on_ray(work: Work) -> None:
    """Work until the schedule is empty, in the Ray session of this process."""
    Engine(work).run()


class Engine:
    """After an interrupt, batches in flight are left to end. `ray.cancel` aborts the whole driver,
    which may be a notebook's kernel, if it meets a task as it completes.
    """

    def __init__(self, work: Work) -> None:
        self._work, self._has_run_alone = work, False
        self._shared: dict[int, Any] = {}
        self._task: Any = _solve
        self._place: Any = None
        if work.surroundings is not None:
            self._place = ray.put(work.surroundings)
        if work.surroundings is not None and work.has_history:
            # Ray starts new processes for a new environment, so none holds old modules or data.
            variables = {"PINCH_RUN": work.surroundings.run}
            self._task = _solve.options(runtime_env={"env_vars": variables})

    def run(self) -> None:
        schedule, capacity = self._work.schedule, Capacity(self._work.most_cores)
        running: dict[Any, tuple[Batch, int]] = {}
        with Progress(self._work) as progress:
            while True:
                require_alive()
                capacity.look()
                slots, cores = capacity.slots, max(min(capacity.cores, capacity.slots), 1)
                while len(running) < slots and (batch := schedule.next_batch(cores, not running)):
                    running[self._submit(batch)] = batch, slots
                if not running:
                    return
                for task in ray.wait(list(running), timeout=1)[0]:
                    batch, slots_then = running.pop(task)
                    try:
                        outcome = self._collect(task, batch, schedule)
                    except exceptions.OutOfMemoryError:
                        capacity.out_of_memory(slots_then)
                        schedule.put_back(batch)
                        continue
                    if outcome:
                        capacity.progressed()
                        progress.store(batch, outcome)

    def _submit(self, batch: Batch) -> Any:
        parts = self._work.jobs[batch.job]
        for part in parts:
            if id(part) not in self._shared:
                self._shared[id(part)] = ray.put(part)
        shared = (self._shared[id(part)] for part in parts)
        return self._task.remote(self._work.limits, batch.realizations, self._place, *shared)

    def _collect(self, task: Any, batch: Batch, schedule: Schedule) -> Outcome | None:
        """The batch's outcome, or None if it was lost and is queued again."""
        try:
            outcome: Outcome = ray.get(task)
        except exceptions.OutOfMemoryError:
            raise
        except LOST_WORK as error:
            if schedule.retry(batch):
                return None
            cause = (
                f"its worker died or hung past timeout_s {ATTEMPTS} times ({type(error).__name__})"
            )
            record = records.failure(batch.realizations.start, "crashed", cause)
            return Outcome(records.encode([record]), 0.0, 1)
        except exceptions.RayError as error:
            cause = str(error).strip().splitlines()[-1]
            raise SweepError(
                f"a worker could not run a task: {cause}. Give every node the same Python and "
                "packages"
            ) from None
        if batch.is_last_attempt and not self._has_run_alone:
            self._has_run_alone = True
            say(
                "\nWorkers died beside others but not alone, so memory is probably short. Their "
                "solves now run one at a time; a lower ray.num_cpus avoids that."
            )
        schedule.finished(batch, outcome.seconds)
        return outcome
