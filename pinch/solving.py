"""Bring a scheme, a solver and a service together, and check and score the result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pinch.evaluator.risk import USUAL_DRAWS, Risk
from pinch.kernels import cache
from pinch.kernels.location import cache_directory
from pinch.model.design import Design, InfeasibleDesignError
from pinch.model.rounding import unrounded
from pinch.model.scenario import Scenario
from pinch.model.track import Track
from pinch.names import scheme_of, service_of, solver_of
from pinch.posing import build_problem, build_problems, reference_levels
from pinch.problem import Problem
from pinch.randomness import Seed
from pinch.schemes.base import Scheme
from pinch.scoring import judged_under, solution_of
from pinch.searching import Designer, Record, as_searched, layouts_in, motion_of
from pinch.services.base import Service
from pinch.services.subclasses import has_measure
from pinch.solution import Solution
from pinch.solution_over_time import SolutionOverTime
from pinch.solvers.backends.choice import backend_of
from pinch.solvers.base import Solver
from pinch.solvers.risk.search import require_within_limits


def solve(
    scenario: Scenario,
    users: ArrayLike | Track,
    scheme: str | Scheme = "proposed",
    solver: str | Solver = "fast",
    seed: Seed = 0,
    *,
    service: str | Service = "broadcast",
    objective: str | None = None,
    roles: Sequence[str] | None = None,
    risk: str | float | None = None,
    error_draws: int = USUAL_DRAWS,
) -> Solution:
    """Design for `users`, (K, 2) or (K, 3) in metres, or for a `Track` of them.

    `scheme`, `solver` and `service` are names or objects. `objective` is min_rate, sum_rate,
    least_power or efficiency; by default the service's own, which is min_rate. `seed` is a number,
    or (seed, realization) to repeat a row of a sweep. `roles` has each receiver's, where they are
    not in the service's order.
    `risk` designs for the scenario's disturbances and band: "mean", or the share of draws that may
    fall short. The score then comes from `error_draws` draws that the search has not seen.
    Raises InputError for bad input, and for a design that breaks the hardware's constraints.
    """
    scheme, solver, service = scheme_of(scheme), solver_of(solver), service_of(service, objective)
    under, levels = Risk.of(risk), scenario
    if not (isinstance(users, Track) and scenario.reach_m < np.inf):  # a mean rate does not scale
        levels = reference_levels(scenario, service, under)
    scheme = scheme._prepared(scenario, service, risk)
    problems = build_problems(levels, users, scheme, service, roles)
    solver.check_service(service)
    designer = Designer(scheme, solver, seed, _checked_risk(problems[0], under, error_draws))
    motion = motion_of(problems[0], isinstance(users, Track))
    if (is_limited := motion.limits(len(problems) * layouts_in(problems[0]))) or problems[0].slots:
        designer.check(problems[0], is_limited)
    solutions = [
        solution_of(problem, *found, solved=levels, asked=scenario)
        for problem, found in zip(problems, designer.designs(problems, motion), strict=True)
    ]
    return _as_one(solutions, problems, users, under, error_draws, seed)


def evaluate(
    scenario: Scenario,
    users: ArrayLike | Track,
    design: Design,
    scheme: str | Scheme = "proposed",
    *,
    service: str | Service = "broadcast",
    objective: str | None = None,
    roles: Sequence[str] | None = None,
    risk: str | float | None = None,
    error_draws: int = USUAL_DRAWS,
    seed: Seed = 0,
) -> Solution:
    """Check and score a design made elsewhere. Raises InfeasibleDesignError if it breaks a rule.

    Under a `risk`, it is judged on the draws on which `solve` judges with this seed.
    """
    service = service_of(service, objective)
    scheme = scheme_of(scheme)._prepared(scenario, service, risk)
    problems, solutions = build_problems(scenario, users, scheme, service, roles), []
    is_stacked = isinstance(users, Track) and not problems[0].slots
    designs = _each_slot(design, len(problems)) if is_stacked else [design]
    for t, (problem, own) in enumerate(zip(problems, designs, strict=True)):
        own = unrounded(problem.scenario, own, problem.fixed_positions)
        problem.require_feasible(own, f"the design of slot {t}" if is_stacked else "the design")
        solutions.append(solution_of(problem, own, Record(), solved=scenario, asked=scenario))
    if (under := Risk.of(risk)) is not None:
        under.require_resolved(problems[0].scenario, error_draws)
    return _as_one(solutions, problems, users, under, error_draws, seed)


def check_solvable(
    scenario: Scenario,
    users: ArrayLike | Track,
    scheme: str | Scheme,
    solver: str | Solver,
    *,
    service: str | Service = "broadcast",
    objective: str | None = None,
    roles: Sequence[str] | None = None,
    risk: str | float | None = None,
    error_draws: int = USUAL_DRAWS,
) -> None:
    """Raise the InputError that `solve` would raise for these settings, without solving."""
    scheme, solver, service = scheme_of(scheme), solver_of(solver), service_of(service, objective)
    problem = build_problem(reference_levels(scenario, service), users, scheme, service, roles)
    solver.check_service(service)
    designer = Designer(scheme, solver, 0, _checked_risk(problem, Risk.of(risk), error_draws))
    slots = len(users) if isinstance(users, Track) else 1
    motion = motion_of(problem, isinstance(users, Track))
    designer.check(problem, motion.limits(slots * layouts_in(problem)))


def measure_names(
    scenario: Scenario,
    users: ArrayLike | Track,
    scheme: str | Scheme = "proposed",
    *,
    service: str | Service = "broadcast",
    roles: Sequence[str] | None = None,
) -> list[str]:
    """The names that the service's `measure` gives, from trying it on a plain design."""
    service = service_of(service)
    if not has_measure(type(service)):
        return []
    problem = build_problem(scenario, users, scheme_of(scheme), service, roles)
    return list(problem.measured(problem.design(problem.scenario.guides.packed_m), 1, 0))


def compile_kernels(
    announce: Callable[[str], object] = print,
    *,
    service: str | Service = "broadcast",
    scheme: str | Scheme = "proposed",
    load: bool = False,
    wait: bool = True,
) -> Path:
    """Compile what this service and scheme need, saying so through `announce` if the cache lacks
    it. Returns the cache's folder.

    load: also load them, so that the first solve need not. Without it, all other kernels compile
        meanwhile.
    wait: if false, return at once. The compiling then goes on even if this process ends.
    """
    service = service_of(service)
    needed = list(dict.fromkeys([*_kernels_of(service), *scheme_of(scheme).kernels(service)]))
    if not wait:
        cache.begin(needed, announce)
        return kernel_cache()
    for search in needed:
        cache.prepare(search, announce, ahead=not load)
        if load:
            cache.load(search)
    return kernel_cache()


def kernel_cache() -> Path:
    """The folder that compiled kernels are kept in."""
    return cache_directory("broadcast").parent


def _kernels_of(service: Service) -> list[str]:
    """Its backend's, and those of the services that it starts from."""
    of_starts = (name for simpler in service.starts_from() for name in _kernels_of(simpler))
    return [*backend_of(service).kernels(service), *of_starts]


def _checked_risk(problem: Problem, risk: Risk | None, draws: int) -> Risk | None:
    """The risk to design for, which is none in a room without a disturbance or a band."""
    scenario = problem.scenario
    if risk is None or not (scenario.is_disturbed or scenario.bandwidth_hz):
        return None
    risk.require_resolved(scenario, draws)
    require_within_limits(as_searched(problem))
    return risk


def _each_slot(design: Design, slots: int) -> list[Design]:
    """A track's design, taken apart."""
    if not isinstance(design, Design):
        raise InfeasibleDesignError(f"the design is a {type(design).__name__}, not a Design")
    arrays = design.positions, design.power_ratios, design.beamformer, *design.variables.values()
    if design.positions.ndim < 3 or any(one.shape[:1] != (slots,) for one in arrays):
        raise InfeasibleDesignError(
            f"the design is infeasible. shape: each array needs a leading axis of {slots} slots"
        )
    return [
        replace(design.in_slot(t), variables={n: one[t] for n, one in design.variables.items()})
        for t in range(slots)
    ]


def _as_one(
    solutions: list[Solution],
    problems: list[Problem],
    users: ArrayLike | Track,
    risk: Risk | None,
    draws: int,
    seed: Seed,
) -> Solution:
    """All slots' solutions as one, checked against the speed limit and judged under the risk."""
    first, is_tracked = problems[0], isinstance(users, Track)
    if (motion := motion_of(first, is_tracked)).limits(len(problems) * layouts_in(first)):
        layouts = np.array([one.positions for one in solutions])
        for message in motion.violations(layouts.reshape(-1, *layouts.shape[-2:])):
            raise InfeasibleDesignError(f"the design is infeasible. {message}")
    solutions, score = judged_under(risk, solutions, problems, draws, seed)
    return SolutionOverTime.of(solutions, score) if is_tracked and not first.slots else solutions[0]
