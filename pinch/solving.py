"""Bring a scheme and a solver together, then check and score what comes out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pinch.model.channel import rate
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.system import Problem
from pinch.randomness import Seed, Stream, generator
from pinch.schemes.paper import SCHEMES, Scheme
from pinch.solution import Solution
from pinch.solvers.base import Run, Solver
from pinch.solvers.elementwise import ElementwiseSolver
from pinch.solvers.fast import FastSolver
from pinch.solvers.paper import PaperSolver
from pinch.solvers.swarm import SwarmSolver
from pinch.validation import InputError, one_of

SOLVERS: dict[str, Solver] = {
    "fast": FastSolver(),
    "thorough": FastSolver(effort=8, max_iterations=8, patience=8, stop_gap_db=0.001),
    "paper": PaperSolver(),
    "elementwise": ElementwiseSolver(),
    "swarm": SwarmSolver(),
}
REFERENCE = Scenario()
Choice = TypeVar("Choice")


def solve(
    scenario: Scenario,
    users: ArrayLike,
    scheme: str | Scheme = "proposed",
    solver: str | Solver = "fast",
    seed: Seed = 0,
) -> Solution:
    """Maximize the min rate of `users`, (K, 2) in metres.

    `scheme` and `solver` are names or objects. `seed` is a number, or (seed, realization) to
    repeat a row of a sweep. Raises InputError for bad input and for an infeasible design.
    """
    rules = _choose("scheme", scheme, SCHEMES, Scheme)
    method = _choose("solver", solver, SOLVERS, Solver)
    problem, power_gain, snr_gain = _reference_problem(scenario, users, rules)
    searches = rules.searches(problem)
    runs = [Run(generator(seed, Stream.SOLVER)) for _ in searches]
    designs = []
    for search, run in zip(searches, runs, strict=True):
        method.check(search)
        designs.append(method.solve(search, run))
        search.require_feasible(designs[-1], "the solver's design")
    design = rules.finish(problem, designs, generator(seed, Stream.SCHEME))
    source = next((i for i, found in enumerate(designs) if found is design), None)
    as_solved = source is not None and searches[source] is problem
    if not as_solved:
        problem.require_feasible(design, "the scheme's design")
    run, snr = runs[source or 0], problem.snr(design) * snr_gain
    trace = np.array(run.trace if as_solved and run.trace else [0.0]) * snr_gain
    trace[-1] = snr.min()
    return Solution(
        design.positions,
        design.power_ratios,
        design.beamformer * power_gain**0.5,
        scenario=_at_levels(problem.scenario, scenario),
        users=problem.users,
        snr=snr,
        snr_bound=problem.bound.snr * snr_gain,
        trace=rate(trace),
        iterations=sum(len(run.trace) for run in runs),
        steps=tuple(step._replace(min_snr=step.min_snr * snr_gain) for step in run.steps),
        inaccurate_solves=sum(run.inaccurate_solves for run in runs),
        failed_solves=sum(run.failed_solves for run in runs),
    )


def evaluate(
    scenario: Scenario, users: ArrayLike, design: Design, scheme: str | Scheme = "proposed"
) -> Solution:
    """Check and score a design made elsewhere. Raises InfeasibleDesignError if it breaks a rule."""
    rules = _choose("scheme", scheme, SCHEMES, Scheme)
    problem = rules.problem(scenario, _frozen_users(scenario, users))
    problem.require_feasible(design)
    snr = problem.snr(design)
    return Solution(
        design.positions,
        design.power_ratios,
        design.beamformer,
        scenario=problem.scenario,
        users=problem.users,
        snr=snr,
        snr_bound=problem.bound.snr,
        trace=rate(snr.min(keepdims=True)),
    )


def check_solvable(
    scenario: Scenario, users: ArrayLike, scheme: str | Scheme, solver: str | Solver
) -> None:
    """Raise the InputError that `solve` would raise for these settings, without solving."""
    rules = _choose("scheme", scheme, SCHEMES, Scheme)
    for search in rules.searches(_reference_problem(scenario, users, rules)[0]):
        _choose("solver", solver, SOLVERS, Solver).check(search)


def _reference_problem(
    scenario: Scenario, users: ArrayLike, scheme: Scheme
) -> tuple[Problem, float, float]:
    """The problem at 30 dBm and -90 dBm of noise, and the factors on power and SNR that undo it.

    The best design does not depend on either level. Solving at one level makes that exact, where
    rounding would otherwise send a search down another path.
    """
    noise_dbm = scenario.noise_dbm if scenario.has_noise_per_user else REFERENCE.noise_dbm
    reference = _with_levels(scenario, REFERENCE.power_dbm, noise_dbm)
    power_gain = scenario.power_w / reference.power_w
    snr_gain = power_gain * float(reference.noise_w[0] / scenario.noise_w[0])
    return scheme.problem(reference, _frozen_users(scenario, users)), power_gain, snr_gain


def _with_levels(scenario: Scenario, power_dbm: float, noise_dbm: Any) -> Scenario:
    if (scenario.power_dbm, scenario.noise_dbm) == (power_dbm, noise_dbm):
        return scenario
    return replace(scenario, power_dbm=power_dbm, noise_dbm=noise_dbm)


def _at_levels(judged: Scenario, asked: Scenario) -> Scenario:
    """Shift the judged scenario back to the levels that were asked for."""
    power_dbm = asked.power_dbm + (judged.power_dbm - REFERENCE.power_dbm)
    if asked.has_noise_per_user:
        return _with_levels(judged, power_dbm, judged.noise_dbm)
    noise_dbm = np.add(asked.noise_dbm, np.subtract(judged.noise_dbm, REFERENCE.noise_dbm))
    return _with_levels(judged, power_dbm, noise_dbm.tolist())


def _frozen_users(scenario: Scenario, users: ArrayLike) -> Any:
    """Read-only, so that no solver can move the users it is scored on."""
    points = scenario.check_users(users)
    points.flags.writeable = False
    return points


def _choose(field: str, choice: Any, named: Mapping[str, Choice], kind: type) -> Choice:
    if isinstance(choice, str):
        return named[one_of(field, choice, list(named))]
    if not isinstance(choice, kind):
        raise InputError(f"{field} must be a name or a pinch.{kind.__name__}, not {choice!r}")
    return choice  # type: ignore[return-value]
