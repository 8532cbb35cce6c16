"""What a worker does: solve a batch of realizations, recording each failure as a row."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import pinch
from experiments.planning.plan import Components, Limits
from experiments.planning.plugins import fresh
from experiments.running.deadline import Deadline, SolveTimeout
from experiments.storage import records
from experiments.support.errors import say

Result = TypeVar("Result")


class Outcome(NamedTuple):
    """parquet: the batch's records, ready to be written. seconds: all the time that they took."""

    parquet: bytes
    seconds: float
    failures: int


class Failure(NamedTuple):
    status: str
    message: str


def compile_for(jobs: Iterable[Components], wait: bool = True) -> None:
    """Before the work fans out, so that no worker waits for another to compile."""
    for parts in {(id(one.service), type(_compiled_as(one))): one for one in jobs}.values():
        pinch.compile_kernels(say, service=parts.service, scheme=_compiled_as(parts), wait=wait)


def _compiled_as(parts: Components) -> pinch.Scheme:
    """Under a risk, every scheme needs the robust one's kernels."""
    return parts.scheme if parts.risk is None else pinch.Robust()


def solve_batch(
    parts: Components, limits: Limits, realizations: range, is_expendable: bool = True
) -> Outcome:
    """is_expendable: this process may be ended, if a solve hangs where no signal reaches it."""
    if limits.version != pinch.__version__:
        raise RuntimeError(f"the node has pinch {pinch.__version__}, the driver {limits.version}")
    # Loaded now, so that it counts toward no solve's time or timeout.
    pinch.compile_kernels(service=parts.service, scheme=_compiled_as(parts), load=True)
    start = time.perf_counter()
    with Deadline(limits.timeout_s, is_expendable) as deadline:
        # Drawn all at once: between solves, with cold caches, a draw takes several times as long.
        draw = partial(parts.placement.sample, parts.scenario, limits.seed)
        placements = [_attempt(deadline, draw, realization) for realization in realizations]
        rows = list(map(partial(_row, parts, limits, deadline), realizations, placements))
    failures = sum(row["status"] != records.OK for row in rows)
    seconds = time.perf_counter() - start
    return Outcome(records.encode(rows), seconds, failures)


def _row(
    parts: Components, limits: Limits, deadline: Deadline, realization: int, users: Any
) -> records.Record:
    if isinstance(users, Failure):
        return records.failure(realization, *users, 0.0)
    start = time.perf_counter()
    found = _attempt(deadline, _solve, parts, limits, realization, users)
    if isinstance(found, Failure):
        record = records.failure(realization, *found, time.perf_counter() - start)
        return record | {"users": getattr(users, "users_m", users)[..., :2].ravel()}
    return found


def solve_one(parts: Components, users: Any, seed: tuple[int, int]) -> pinch.Solution:
    served = parts._replace(service=fresh(parts.service)).served(seed[1])
    scheme, solver = fresh(parts.scheme), fresh(parts.solver)
    return pinch.solve(parts.scenario, users, scheme, solver, seed, **served)


def _solve(parts: Components, limits: Limits, realization: int, users: Any) -> records.Record:
    start, seed = time.perf_counter(), (limits.seed, realization)
    solution = solve_one(parts, users, seed)
    record = records.success(realization, solution, time.perf_counter() - start)
    if parts.scenario.is_disturbed:
        record |= records.disturbed(solution, limits.error_draws, seed)
    return record | records.measured(solution, limits.error_draws, seed, record.get("error_score"))


def _attempt(deadline: Deadline, call: Callable[..., Result], *arguments: Any) -> Result | Failure:
    try:
        with deadline.timing():
            return call(*arguments)
    except SolveTimeout:
        return Failure("timeout", f"no result within timeout_s={deadline.seconds:g}")
    except pinch.InfeasibleDesignError as error:
        return Failure("infeasible", str(error))
    except (Exception, SystemExit) as error:
        message = f"{type(error).__name__}: {error}"[:2000]
        return Failure("error", message.encode(errors="backslashreplace").decode())
