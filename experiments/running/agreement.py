"""Check that a stored solve is what the user's code gives in this process.

Inspection cannot find all that code depends on: data files, the environment, a patched library.
So a worker's first solve is scored again by the caller, and a folder's by whoever resumes it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import pinch
from experiments.planning.plan import Components, Job
from experiments.planning.plugins import fresh, is_ours_alone
from experiments.running.worker import solve_one
from experiments.storage.reading import solution_of, table_of, users_of
from experiments.storage.records import OK, Record, least_snr
from experiments.storage.store import Store
from experiments.support.errors import say

# Relative. Another processor rounds differently, and a search for each frequency ends elsewhere.
TOLERANCE, TOLERANCE_OF_A_SEARCH = 1e-4, 1e-2
COMPARED_DRAWS = 8


def jobs_to_check(jobs: dict[str, Components], with_solvers: bool) -> list[str]:
    """The key of one job for each combination of the user's objects."""
    chosen: dict[tuple[int, ...], str] = {}
    for key, parts in jobs.items():
        objects: list[object] = [parts.scenario.channel, parts.scenario.disturbance]
        objects += [parts.placement, parts.service]
        objects += [parts.scheme, parts.solver] if with_solvers else [parts.scheme]
        theirs = tuple(id(one) for one in objects if one is not None and not is_ours_alone(one))
        if theirs:
            chosen.setdefault(theirs, key)
    return list(chosen.values())


def disagreement(
    store: Store, job: Job, parts: Components, seed: int, solves_again: bool = False
) -> str | None:
    """In words, how the job's first stored design differs from what this process finds for it.

    solves_again: also repeat the solve, if a solver or scheme of the user's took part.
    """
    sound = (part for part in store.parts(job.key) if part.content() is not None)
    records = (row for part in sound for row in table_of(part, job).to_pylist())
    record = next((row for row in records if row["status"] == OK), None)
    if record is None:
        return None
    stored, realization = solution_of(job, record, job.solved_dbm), record["realization"]
    where = f"realization {realization} of {job.service}/{job.scheme}/{job.solver}"

    if type(parts.scheme) is pinch.Installed:  # the stored layout spares designing it again
        parts = parts._replace(scheme=pinch.Installed(**_layout_of(stored)))

    def users() -> Any:
        drawn = fresh(parts.placement).sample(parts.scenario, seed, realization)
        return getattr(drawn, "users_m", drawn)

    def score() -> float:
        return solve_one(parts, users_of(stored), (seed, realization)).score

    with threadpool_limits(1):  # as in a worker
        if _differs("placement", users, stored.users):
            return f"{where} has other users there than here"
        if difference := _scored_differently(stored, record, parts, seed):
            return f"the design for {where} {difference}"
        is_theirs = not (is_ours_alone(parts.solver) and is_ours_alone(parts.scheme))
        if solves_again and is_theirs and _differs("solver or scheme", score, stored.score):
            return f"{where} is solved to {stored.score:.6g} there, and to {score():.6g} here"
    return None


def _layout_of(stored: pinch.Solution) -> dict[str, Any]:
    """An installed solution's positions and shares."""
    scenario, shape = stored.scenario, stored.positions.shape[-2:]
    positions, ratios = (
        one.reshape(-1, *shape)[0] for one in (stored.positions, stored.power_ratios)
    )
    shares = ratios * np.exp(2 * scenario.attenuation_per_m * scenario.guides.guided_m(positions))
    return {"positions_m": positions.tolist(), "shares": shares.tolist()}


def _scored_differently(
    stored: pinch.Solution, record: Record, parts: Components, seed: int
) -> str | None:
    realization = record["realization"]
    served = parts._replace(service=fresh(parts.service)).served(realization)
    served["seed"] = seed, realization
    system = pinch.Problem(
        stored.scenario, stored.users.reshape(-1, *stored.users.shape[-2:])[0], roles=stored.roles
    )
    beamformer = stored.beamformer
    if not stored.is_over_time and served["service"].streams(system) == 1:  # stored as no streams
        beamformer = beamformer.reshape(-1, 1)
    design = stored.with_beamformer(beamformer)
    try:
        here = pinch.evaluate(
            parts.scenario, users_of(stored), design, fresh(parts.scheme), **served
        )
    except pinch.InfeasibleDesignError as error:
        return f"is allowed there, but here {error}"
    is_searched = stored.scenario.adaptive_beamformer and stored.scenario.bandwidth_hz
    tolerance = TOLERANCE_OF_A_SEARCH if is_searched else TOLERANCE
    if stored.risk is not None and stored.scenario.adaptive_beamformer:
        tolerance = TOLERANCE_OF_A_SEARCH
    if not _close(here.snr, stored.snr, 10 * tolerance):
        return f"has the least SNR {stored.snr.min():.6g} there, and {here.snr.min():.6g} here"
    if here.feasible and stored.feasible and not _close(here.score, stored.score, tolerance):
        return f"scores {stored.score:.6g} there, and {here.score:.6g} here"
    if here.feasible != stored.feasible:
        return f"meets the constraints {'here' if here.feasible else 'there'} alone"
    if parts.scenario.disturbance is not None:
        there = np.array(record["error_snr"][:COMPARED_DRAWS])
        drawn = least_snr(here.disturbed(len(there), served["seed"]).snr)
        if not _close(drawn, there, 10 * TOLERANCE_OF_A_SEARCH):
            return "meets other draws of the disturbance there than here"
    return None


def _differs(name: str, repeat: Callable[[], Any], stored: Any) -> bool:
    """Whether `repeat` gives something else. Code that does not agree with itself gets a notice."""
    same = partial(_close, tolerance=TOLERANCE)
    try:
        if same(first := repeat(), stored):
            return False
        if same(repeat(), first):
            return True
    except Exception as error:  # it may be written for workers alone
        say(f"Your {name} fails in this process ({error}), so the workers' were not compared.")
        return False
    say(f"Your {name} is random beyond the rng that it is given, so no seed repeats this sweep.")
    return False


def _close(one: Any, other: Any, tolerance: float) -> bool:
    if np.shape(one) != np.shape(other):
        return False
    size = np.nan_to_num(np.abs(other)).max()
    return bool(np.allclose(one, other, 0, tolerance * size, equal_nan=True))
