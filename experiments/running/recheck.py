"""Solve a few of a sweep's placements again, with other seeds and a rival method."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

import pinch
from experiments.planning.plan import Components, Job, Plan
from experiments.running.replay import components_of
from experiments.running.worker import solve_one
from experiments.storage.reading import records_of, solution_of, users_of
from experiments.storage.records import OK, Record
from experiments.storage.store import Store

OTHER_SEEDS = 2
# The first of these that can handle a problem is its rival. Neither uses the fast solver's scans.
RIVALS = {"elementwise": pinch.ElementwiseSolver(), "swarm": pinch.SwarmSolver()}
# The placements are drawn from this many of each job's first ones.
POOL = 200


def recheck(store: Store, placements: int, objects: dict[str, Any] | None = None) -> pd.DataFrame:
    """A row for each service, scheme and solver, with what other searches gain on its designs.

    placements: how many of its designs are solved again, and at most as many of its outages.
    objects: those that the sweep was given in Python.
    """
    if type(placements) is not int or placements < 1:
        raise pinch.InputError(f"placements={placements!r} must be a whole number from 1")
    plan, curves, rows = store.manifest().plan, defaultdict(list), []
    for job in plan.jobs:
        curves[job.service, job.scheme, job.solver].append(job)
    for (service, scheme, solver), jobs in curves.items():
        sample = list(_sample(store, jobs, placements, plan.seed))
        sampled = {job.key: job for job, _ in sample}
        parts = {key: components_of(plan, job, objects).designed() for key, job in sampled.items()}
        tried = [_second_opinion(plan, job, record, parts[job.key]) for job, record in sample]
        rows.append({"service": service, "scheme": scheme, "solver": solver, **_summary(tried)})
    return pd.DataFrame(rows)


def _sample(store: Store, jobs: list[Job], count: int, seed: int) -> Iterator[tuple[Job, Record]]:
    """Designs and outages apart, from random points of the curve."""
    rng, solves = np.random.default_rng(seed), list[tuple[Job, Record]]()
    for i in rng.permutation(len(jobs))[: 4 * count]:
        first = islice(records_of(store, jobs[i]), POOL)
        solves += [(jobs[i], record) for record in first if record["status"] == OK]
    for is_feasible in (True, False):
        alike = [(job, record) for job, record in solves if record["feasible"] == is_feasible]
        yield from (alike[i] for i in rng.permutation(len(alike))[:count])


def _second_opinion(plan: Plan, job: Job, record: Record, parts: Components) -> dict[str, Any]:
    """What the other searches gain on one stored solve, in the score's unit."""
    stored, realization = solution_of(job, record, job.solved_dbm), record["realization"]
    seeds = [(plan.seed + 1 + i, realization) for i in range(OTHER_SEEDS)]
    reseeded = [solve_one(parts, users_of(stored), seed) for seed in seeds]
    if stored.risk is not None:  # on the stored design's draws, as others would add their scatter
        judged = parts.served(realization)
        judged["seed"] = plan.seed, realization
        reseeded = [
            pinch.evaluate(parts.scenario, users_of(stored), one, parts.scheme, **judged)
            for one in reseeded
        ]
    name, rivals = _by_rival(parts, users_of(stored), (plan.seed, realization))

    def gain(others: list[pinch.Solution]) -> float:
        leads = [plan.metric.sign * (one.score - stored.score) for one in others if one.feasible]
        return max([0.0, *leads]) if others and stored.feasible else np.nan

    return {
        "seeds": gain(reseeded),
        "rival": gain(rivals),
        "name": name,
        "is_outage": not stored.feasible,
        "is_false_outage": not stored.feasible and any(one.feasible for one in reseeded + rivals),
    }


def _by_rival(
    parts: Components, users: Any, seed: tuple[int, int]
) -> tuple[str, list[pinch.Solution]]:
    """The rival's name and its solution; no solution if none can handle the problem."""
    is_fast = isinstance(parts.solver, pinch.FastSolver)
    for name, solver in (RIVALS if is_fast else {"fast": pinch.FastSolver()}).items():
        try:
            pinch.check_solvable(
                parts.scenario, users, parts.scheme, solver, **parts.served(seed[1])
            )
        except pinch.InputError:
            continue
        return name, [solve_one(parts._replace(solver=solver), users, seed)]
    return "none", []


def _summary(tried: list[dict[str, Any]]) -> dict[str, Any]:
    table = pd.DataFrame(tried, columns=["seeds", "rival", "name", "is_outage", "is_false_outage"])
    outages = int(table["is_outage"].sum())
    return {
        "designs": len(table) - outages,
        "seeds_gain_mean": table["seeds"].mean(),
        "seeds_gain_max": table["seeds"].max(),
        "rival": ", ".join(table["name"].unique()),
        "rival_gain_mean": table["rival"].mean(),
        "rival_gain_max": table["rival"].max(),
        "outages": outages,
        "false_outages": int(table["is_false_outage"].sum()),
    }
