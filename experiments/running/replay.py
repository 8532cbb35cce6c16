"""Repeat one stored solve in this process."""

import os
from typing import Any

import pinch
from experiments.planning.components import Builder
from experiments.planning.plan import CHOICES, Components, Job, Plan
from experiments.running.worker import solve_one
from experiments.storage.store import Store


def replay(
    store: Store, key: str, realization: int, objects: dict[str, Any] | None = None
) -> pinch.Solution:
    """objects: those given in Python, by their config's place or by their group alone."""
    plan = store.manifest().plan
    job = next((job for job in plan.jobs if job.key == key), None)
    if job is None:
        raise pinch.InputError(f"job {key} is not in this sweep; see summary.csv")
    parts = components_of(plan, job, objects)
    seed = plan.seed, realization
    users = parts.placement.sample(parts.scenario, *seed)
    points = getattr(users, "users_m", users).tolist()
    print(f"{job.scheme}/{job.solver} {job.point or ''}\nusers: {points}", flush=True)
    solution = solve_one(parts, users, seed)
    print(f"positions: {solution.positions.tolist()}")
    if job.derives:
        print(f"min SNR at {job.solved_dbm:g} dBm: {solution.min_snr_db:.6f} dB")
    else:
        print(
            f"{plan.metric.name} at {job.solved_dbm:g} dBm: {solution.score:.6f} {plan.metric.unit}"
        )
    return solution


def components_of(plan: Plan, job: Job, objects: dict[str, Any] | None) -> Components:
    """A stored job's objects, built from its settings. `objects` is as for `replay`."""
    given = dict(objects or {})
    given |= {f"{c}.{getattr(job, c)}": given[c] for c in CHOICES if c in given}
    return Builder([os.getcwd(), *plan.plugin_folders], given).components(job)
