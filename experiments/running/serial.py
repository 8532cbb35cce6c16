"""ray=none: solve in this process, one batch after the other."""

from experiments.planning.plan import Components
from experiments.running.progress import Progress
from experiments.running.shipping import Work
from experiments.running.worker import solve_batch


def run_here(work: Work) -> None:
    """Work until the schedule is empty. A solve that hangs in compiled code cannot be stopped."""
    with Progress(work) as progress:
        while batch := work.schedule.next_batch(cores=1):
            parts = Components(*work.jobs[batch.job])
            outcome = solve_batch(parts, work.limits, batch.realizations, is_expendable=False)
            work.schedule.finished(batch, outcome.seconds)
            progress.store(batch, outcome)
