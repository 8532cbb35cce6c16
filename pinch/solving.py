"""Bring a scheme, a solver and a service together, and check and score the result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pinch.evaluator.outcome import scores, scores_of_ranks
from pinch.evaluator.risk import USUAL_DRAWS, Risk
from pinch.kernels import cache
from pinch.kernels.location import cache_directory
from pinch.model.design import TOLERANCE, Design
from pinch.model.rounding import unrounded
from pinch.model.scenario import Scenario
from pinch.names import scheme_of, service_of, solver_of
from pinch.posing import build_problem, reference_levels
from pinch.problem import Problem
from pinch.randomness import Seed, Stream, generator
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.services.subclasses import has_measure
from pinch.solution import Solution
from pinch.solvers.backends.choice import backend_of
from pinch.solvers.band_tuning import mend_for_band
from pinch.solvers.base import Run, Solver, Step
from pinch.solvers.risk.redesign import redesigned
from pinch.solvers.risk.search import require_within_limits
from pinch.validation import InputError


def solve(
    scenario: Scenario,
    users: ArrayLike,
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
    """Design for `users`, (K, 2) or (K, 3) in metres.

    `scheme`, `solver` and `service` are names or objects. `objective` is min_rate, sum_rate,
    least_power or efficiency; by default the service's own, which is min_rate. `seed` is a number,
    or (seed, realization) to repeat a row of a sweep. `roles` has each receiver's, where they are
    not in the service's order.
    `risk` designs for the scenario's disturbances and band: "mean", or the share of draws that may
    fall short. The score then comes from `error_draws` draws that the search has not seen.
    Raises InputError for bad input, and for a design that breaks the hardware's constraints.
    """
    scheme, solver, service = scheme_of(scheme), solver_of(solver), service_of(service, objective)
    under = Risk.of(risk)
    levels = reference_levels(scenario, service, under)
    problem = build_problem(levels, users, scheme, service, roles)
    solver.check_service(service)
    under = _checked_risk(problem, under, error_draws)
    parts = problem.backend.parts(problem)
    designs, records = zip(
        *(_run_searches(one, scheme, solver, seed, under) for one in parts), strict=True
    )
    design, record = designs[0], records[0]
    if parts[0] is not problem:
        design, record = problem.backend.join(problem, designs), _sum_of(records)
        if under is not None:  # the slots' beams and lengths were those for the planned room
            rng = generator(seed, Stream.DESIGN_DRAWS)
            design = redesigned(problem, design, under, rng, moves_antennas=False)
        problem.require_feasible(design, "the design for all slots")
    solution = _make_solution(problem, design, record, solved=levels, asked=scenario)
    return _judged_under(solution, problem, Risk.of(risk), error_draws, seed)


def evaluate(
    scenario: Scenario,
    users: ArrayLike,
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
    problem = build_problem(scenario, users, scheme_of(scheme), service, roles)
    design = unrounded(problem.scenario, design, problem.fixed_positions)
    problem.require_feasible(design)
    if (under := Risk.of(risk)) is not None:
        under.require_resolved(problem.scenario, error_draws)
    solution = _make_solution(problem, design, Record(), solved=scenario, asked=scenario)
    return _judged_under(solution, problem, under, error_draws, seed)


def check_solvable(
    scenario: Scenario,
    users: ArrayLike,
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
    _checked_risk(problem, Risk.of(risk), error_draws)
    for search in scheme.searches(problem.backend.parts(problem)[0]):
        solver.check(search.narrowband)


def measure_names(
    scenario: Scenario,
    users: ArrayLike,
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


class Record(NamedTuple):
    """What the solver did. The trace has values, and is empty for a design that was reworked."""

    trace: Sequence[float] = ()
    steps: Sequence[Step] = ()
    iterations: int = 0
    inaccurate_solves: int = 0
    failed_solves: int = 0


def _kernels_of(service: Service) -> list[str]:
    """Its backend's, and those of the services that it starts from."""
    of_starts = (name for simpler in service.starts_from() for name in _kernels_of(simpler))
    return [*backend_of(service).kernels(service), *of_starts]


def _run_searches(
    problem: Problem, scheme: Scheme, solver: Solver, seed: Seed, risk: Risk | None
) -> tuple[Design, Record]:
    """Solve the scheme's problems at the carrier, and let it make the final design from them."""
    searches = [search.narrowband for search in scheme.searches(problem)]
    runs = [Run(generator(seed, Stream.SOLVER)) for _ in searches]
    designs = [_run_solver(solver, *pair) for pair in zip(searches, runs, strict=True)]
    design = designs[0]
    if risk is not None:
        rng, effort = generator(seed, Stream.SCHEME), getattr(solver, "effort", 1.0)
        redesign = partial(redesigned, risk=risk, rng=rng, effort=effort)
        design = scheme._finish_under_risk(problem, designs, redesign, rng)
    elif type(scheme).finish is not Scheme.finish:  # which spares most solves a generator
        design = scheme.finish(problem, designs, generator(seed, Stream.SCHEME))
    if risk is None and problem.narrowband is not problem:
        design = mend_for_band(problem, design, generator(seed, Stream.SCHEME))
    source = next((i for i, found in enumerate(designs) if found is design), None)
    is_as_solved = source is not None and searches[source] is problem
    if not is_as_solved:
        problem.require_feasible(design, "the scheme's design")
    return design, Record(
        trace=runs[source or 0].trace if is_as_solved else (),
        steps=runs[source or 0].steps,
        iterations=sum(len(run.trace) for run in runs),
        inaccurate_solves=sum(run.inaccurate_solves for run in runs),
        failed_solves=sum(run.failed_solves for run in runs),
    )


def _checked_risk(problem: Problem, risk: Risk | None, draws: int) -> Risk | None:
    """The risk to design for, which is none in a room without a disturbance or a band."""
    scenario = problem.scenario
    if risk is None or not (scenario.is_disturbed or scenario.bandwidth_hz):
        return None
    risk.require_resolved(scenario, draws)
    require_within_limits(problem)
    return risk


def _judged_under(
    solution: Solution, problem: Problem, risk: Risk | None, draws: int, seed: Seed
) -> Solution:
    """With the score on fresh draws. No bound for the planned room holds for those."""
    if risk is None:
        return solution
    if not problem.scenario.is_disturbed:
        return replace(solution, risk=risk.setting)
    score, is_met = risk.verdict(problem.evaluator, problem.in_draws(solution, draws, seed))
    return replace(
        solution,
        risk=risk.setting,
        trace=np.array([score if is_met else np.nan]),
        feasible=is_met,
        snr_bound=np.nan,
        score_bound=np.nan,
    )


def _run_solver(solver: Solver, problem: Problem, run: Run) -> Design:
    solver.check(problem)
    design = unrounded(problem.scenario, solver.solve(problem, run), problem.fixed_positions)
    problem.require_feasible(design, "the solver's design")
    return design


def _sum_of(records: Sequence[Record]) -> Record:
    counts = ("iterations", "inaccurate_solves", "failed_solves")
    return Record((), (), *(sum(getattr(one, name) for one in records) for name in counts))


def _make_solution(
    problem: Problem, design: Design, record: Record, solved: Scenario, asked: Scenario
) -> Solution:
    """Score the design, and scale it from the levels that it was `solved` at to those `asked`."""
    service, found = problem.service, problem.evaluate(design, with_snr=True)
    scores(service, found)  # which refuses a score that is no number
    bound, snr_bound = problem.proven_bound(design)
    slack = max(TOLERANCE, 100 * problem.evaluator.calls.conduct.rounding)
    if found.is_met and found.value > bound + slack * abs(bound) + 1e-12:
        raise InputError(
            f"{type(service).__name__} values a design at {found.value:g}, above its bound of "
            f"{bound:g}; mend `bound`, or let it return None"
        )
    power_gain = asked.power_w / solved.power_w
    snr_gain = power_gain * float(solved.noise_w[0] / asked.noise_w[0])
    return Solution(
        design.positions,
        design.power_ratios,
        design.beamformer * power_gain**0.5,
        design.variables,
        scenario=_judged_scenario(problem, solved, asked),
        users=problem.users,
        wiring=problem.wiring,
        fixed_beamformer=problem.fixed_beamformer,
        service=service,
        roles=problem.roles,
        feasible=bool(found.is_met),
        snr=found.snr * snr_gain,
        snr_bound=snr_bound * snr_gain,
        score_bound=float(service.score(bound * snr_gain)),
        trace=scores_of_ranks(service, np.array([*record.trace[:-1], found.rank]) * snr_gain),
        iterations=record.iterations,
        steps=tuple(Step(*step[:2], step.value * snr_gain) for step in record.steps),
        inaccurate_solves=record.inaccurate_solves,
        failed_solves=record.failed_solves,
    )


def _judged_scenario(problem: Problem, solved: Scenario, asked: Scenario) -> Scenario:
    """The problem's scenario, shifted back to the power and the noise that were asked for."""
    judged, changes = problem.scenario, dict[str, Any]()
    if judged.adaptive_beamformer and problem.fixed_beamformer is not None:
        judged = judged.changed(adaptive_beamformer=False)  # a fixed beamformer cannot adapt
    if solved.power_dbm != asked.power_dbm:
        changes["power_dbm"] = asked.power_dbm + (judged.power_dbm - solved.power_dbm)
    if solved.noise_dbm != asked.noise_dbm:
        shift_db = np.subtract(judged.noise_dbm, solved.noise_dbm)
        changes["noise_dbm"] = np.add(asked.noise_dbm, shift_db).tolist()
    return judged.changed(**changes) if changes else judged
