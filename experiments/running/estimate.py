"""dry_run=true: count the solves, and time a few."""

from datetime import timedelta
from statistics import fmean

from experiments.planning.plan import Components, Limits, Plan
from experiments.planning.schema import RayConfig
from experiments.running.address import cluster_address
from experiments.running.machine import usable_cores
from experiments.running.worker import compile_for, solve_batch
from experiments.storage.store import Store
from experiments.support.errors import counted

SAMPLED_JOBS = 12
SECONDS_PER_JOB = 0.25


def print_estimate(
    plan: Plan, jobs: dict[str, Components], limits: Limits, store: Store, ray: RayConfig
) -> None:
    left = {job.key: sum(map(len, store.missing(job.key, plan.realizations))) for job in plan.jobs}
    print(
        f"{plan.solves:,} solves ({sum(left.values()):,} still to do) give {plan.rows:,} rows.",
        flush=True,
    )
    compile_for(jobs.values())
    core_seconds = 0.0
    for kind in {(job.service, job.solver) for job in plan.jobs}:
        keys = [j.key for j in plan.jobs if (j.service, j.solver) == kind and left[j.key]]
        if keys:
            count = min(len(keys), SAMPLED_JOBS)
            sample = {keys[i * len(keys) // count] for i in range(count)}
            timed = {
                key: _seconds_per_solve(jobs[key], limits, plan.realizations) for key in sample
            }
            core_seconds += sum(timed.get(key, fmean(timed.values())) * left[key] for key in keys)
    cores = ray.num_cpus or usable_cores()
    cores = cores if ray.enabled else 1
    cores = cores if cluster_address(ray) else min(cores, usable_cores())
    hint = " Set ray.num_cpus to the cluster's cores to scale it." if cluster_address(ray) else ""
    print(
        f"Estimated time: {timedelta(seconds=round(core_seconds / cores))} on "
        f"{counted(cores, 'core')} like this one, plus about 10 s to start and report.{hint} "
        "Nothing was written."
    )


def _seconds_per_solve(parts: Components, limits: Limits, realizations: int) -> float:
    times: list[float] = []
    parts = parts.designed()
    while sum(times) < SECONDS_PER_JOB and len(times) < realizations:
        times.append(solve_batch(parts, limits, range(len(times), len(times) + 1)).seconds)
    return fmean(times)
