"""Repeat one stored solve in this process."""

import os

import pinch
from experiments.planning.components import Builder
from experiments.running.worker import solve_one
from experiments.storage.store import Store


def replay(store: Store, key: str, realization: int) -> None:
    plan = store.manifest().plan
    job = next((job for job in plan.jobs if job.key == key), None)
    if job is None:
        raise pinch.InputError(f"job {key} is not in this sweep; see summary.csv")
    parts = Builder([os.getcwd(), *plan.plugin_folders]).components(job)
    seed = plan.seed, realization
    users = parts.placement.sample(parts.scenario, *seed)
    print(f"{job.scheme}/{job.solver} {job.point or ''}\nusers: {users.tolist()}", flush=True)
    solution = solve_one(parts, users, seed)
    print(f"positions: {solution.positions.tolist()}")
    if job.derives:
        print(f"min SNR at {job.solved_dbm:g} dBm: {solution.min_snr_db:.6f} dB")
    else:
        print(
            f"{plan.metric.name} at {job.solved_dbm:g} dBm: {solution.score:.6f} {plan.metric.unit}"
        )
