"""Bring a scheme and a solver together, then check and score what comes out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.names import scheme_of, solver_of
from pinch.problem import Problem
from pinch.randomness import Seed, Stream, generator
from pinch.schemes.base import Scheme
from pinch.services.base import REFERENCE_NOISE_DBM, Service
from pinch.services.broadcast import Broadcast
from pinch.solution import Solution
from pinch.solvers.base import Run, Solver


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
    rules = scheme_of(scheme)
    method = solver_of(solver)
    levels = _solving_levels(scenario, Broadcast())
    problem = rules.problem(levels, _frozen_users(scenario, users))
    power_gain = scenario.power_w / levels.power_w
    snr_gain = power_gain * float(levels.noise_w[0] / scenario.noise_w[0])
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
    trace[-1] = problem.service.value(snr)
    return Solution(
        design.positions,
        design.power_ratios,
        design.beamformer * power_gain**0.5,
        scenario=_at_levels(_as_judged(problem), levels, scenario),
        users=problem.users,
        wiring=problem.wiring,
        service=problem.service,
        snr=snr,
        snr_bound=problem.bound.snr * snr_gain,
        trace=problem.service.score(trace),
        iterations=sum(len(run.trace) for run in runs),
        steps=tuple(step._replace(min_snr=step.min_snr * snr_gain) for step in run.steps),
        inaccurate_solves=sum(run.inaccurate_solves for run in runs),
        failed_solves=sum(run.failed_solves for run in runs),
    )


def evaluate(
    scenario: Scenario, users: ArrayLike, design: Design, scheme: str | Scheme = "proposed"
) -> Solution:
    """Check and score a design made elsewhere. Raises InfeasibleDesignError if it breaks a rule."""
    rules = scheme_of(scheme)
    problem = rules.problem(scenario, _frozen_users(scenario, users))
    problem.require_feasible(design)
    snr = problem.snr(design)
    return Solution(
        design.positions,
        design.power_ratios,
        design.beamformer,
        scenario=_as_judged(problem),
        users=problem.users,
        wiring=problem.wiring,
        service=problem.service,
        snr=snr,
        snr_bound=problem.bound.snr,
        trace=problem.service.score(problem.service.value(snr[None])),
    )


def check_solvable(
    scenario: Scenario, users: ArrayLike, scheme: str | Scheme, solver: str | Solver
) -> None:
    """Raise the InputError that `solve` would raise for these settings, without solving."""
    rules = scheme_of(scheme)
    levels = _solving_levels(scenario, Broadcast())
    for search in rules.searches(rules.problem(levels, _frozen_users(scenario, users))):
        solver_of(solver).check(search)


def _as_judged(problem: Problem) -> Scenario:
    """A beamformer that the scheme fixes cannot adapt."""
    is_held = problem.scenario.adaptive_beamformer and problem.fixed_beamformer is not None
    return problem.scenario.changed(adaptive_beamformer=False) if is_held else problem.scenario


def _solving_levels(scenario: Scenario, service: Service) -> Scenario:
    """The scenario at the reference power and noise, if the best design depends on neither.

    Solving at one level makes that exact, where rounding would send a search down another path.
    """
    is_common = service.scales_with_power and not scenario.has_noise_per_user
    noise_dbm = REFERENCE_NOISE_DBM if is_common else scenario.noise_dbm
    return _with_levels(scenario, service.solving_power_dbm(scenario.power_dbm), noise_dbm)


def _with_levels(scenario: Scenario, power_dbm: float, noise_dbm: Any) -> Scenario:
    if (scenario.power_dbm, scenario.noise_dbm) == (power_dbm, noise_dbm):
        return scenario
    return scenario.changed(power_dbm=power_dbm, noise_dbm=noise_dbm)


def _at_levels(judged: Scenario, solved: Scenario, asked: Scenario) -> Scenario:
    """Shift the judged scenario back to the levels that were asked for."""
    power_dbm = asked.power_dbm + (judged.power_dbm - solved.power_dbm)
    if asked.has_noise_per_user:
        return _with_levels(judged, power_dbm, judged.noise_dbm)
    noise_dbm = np.add(asked.noise_dbm, np.subtract(judged.noise_dbm, solved.noise_dbm))
    return _with_levels(judged, power_dbm, noise_dbm.tolist())


def _frozen_users(scenario: Scenario, users: ArrayLike) -> Any:
    """Read-only, so that no solver can move the users it is scored on."""
    points = scenario.check_users(users)
    points.flags.writeable = False
    return points
