"""Bring a scheme and a solver together, then check and score what comes out."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pinch.kernels import cache
from pinch.kernels.location import cache_directory
from pinch.model.band import require_few_ripples
from pinch.model.channel_trial import try_channel
from pinch.model.design import TOLERANCE, Design
from pinch.model.rounding import unrounded
from pinch.model.scenario import Scenario
from pinch.names import scheme_of, service_of, solver_of
from pinch.problem import Problem
from pinch.randomness import Seed, Stream, generator
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.services.machinery import REFERENCE_NOISE_DBM, Machinery
from pinch.services.multigroup import Unicast
from pinch.services.own.adapter import Own, machinery_of
from pinch.services.roles import roles_of
from pinch.solution import Solution
from pinch.solvers import turns
from pinch.solvers.base import Run, Solver, Step
from pinch.solvers.searches.averaging import mended_for_band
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
) -> Solution:
    """Design for `users`, (K, 2) or (K, 3) in metres.

    `scheme`, `solver` and `service` are names or objects. `objective` is min_rate, sum_rate,
    least_power or efficiency; by default the service's own, which is min_rate. `seed` is a number,
    or (seed, realization) to repeat a row of a sweep. `roles` has each receiver's, where they are
    not in the service's order.
    Raises InputError for bad input, and for a design that breaks the hardware's constraints.
    """
    rules, method, served = scheme_of(scheme), solver_of(solver), service_of(service, objective)
    levels = _solving_levels(scenario, machinery_of(served))
    problem = posed(levels, users, rules, served, roles)
    method.check_service(served)
    parts = turns.parts(problem)
    designs, records = zip(*(_designed(part, rules, method, seed) for part in parts), strict=True)
    design, record = designs[0], records[0]
    if parts[0] is not problem:
        design, record = turns.joined(problem, designs), _in_all(records)
        problem.require_feasible(design, "the design for all slots")
    power_gain = scenario.power_w / levels.power_w
    snr_gain = power_gain * float(levels.noise_w[0] / scenario.noise_w[0])
    judged = _at_levels(_as_judged(problem), levels, scenario)
    return _scored(problem, design, judged, record, power_gain, snr_gain)


def evaluate(
    scenario: Scenario,
    users: ArrayLike,
    design: Design,
    scheme: str | Scheme = "proposed",
    *,
    service: str | Service = "broadcast",
    objective: str | None = None,
    roles: Sequence[str] | None = None,
) -> Solution:
    """Check and score a design made elsewhere. Raises InfeasibleDesignError if it breaks a rule."""
    problem = posed(scenario, users, scheme_of(scheme), service_of(service, objective), roles)
    design = unrounded(problem.scenario, design, problem.fixed_positions)
    problem.require_feasible(design)
    return _scored(problem, design, _as_judged(problem), Record())


def check_solvable(
    scenario: Scenario,
    users: ArrayLike,
    scheme: str | Scheme,
    solver: str | Solver,
    *,
    service: str | Service = "broadcast",
    objective: str | None = None,
    roles: Sequence[str] | None = None,
) -> None:
    """Raise the InputError that `solve` would raise for these settings, without solving."""
    rules, method, served = scheme_of(scheme), solver_of(solver), service_of(service, objective)
    problem = posed(_solving_levels(scenario, machinery_of(served)), users, rules, served, roles)
    method.check_service(served)
    for search in rules.searches(turns.parts(problem)[0]):
        method.check(search.narrowband)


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
    machinery = machinery_of(service_of(service))
    needed = (*machinery.kernels, *scheme_of(scheme).kernels(machinery))
    if not wait:
        cache.begin(needed, announce)
    for search in needed if wait else ():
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


def posed(
    scenario: Scenario,
    users: ArrayLike,
    scheme: Scheme,
    service: Service,
    roles: Sequence[str] | None,
) -> Problem:
    """The checked problem under which the scheme's designs are judged."""
    problem, machinery = (
        scheme.problem(scenario, _frozen_users(scenario, users)),
        machinery_of(service),
    )
    hardware, cast = (
        machinery.hardware(problem.scenario),
        roles_of(service, len(problem.users), roles),
    )
    if hardware is not problem.scenario or service != problem.service or cast:
        problem = replace(problem, scenario=hardware, service=service, roles=cast)
        problem = (
            replace(problem, lossier=machinery.hardware(problem.lossier))
            if problem.lossier
            else problem
        )
    has_streams = isinstance(machinery, Unicast | Own)
    if (problem.wiring.nulls or problem.wiring.dedicated) and not has_streams:
        raise InputError(
            f"{scheme.label} has a meaning for unicast and multigroup alone; leave it out"
        )
    if problem.scenario.channel is not None:
        try_channel(problem.scenario, problem.sight.users_m)
        _ = problem.path_table  # which calls it along every waveguide
    if problem.scenario.bandwidth_hz:
        require_few_ripples(problem.scenario, problem.sight)
    machinery.check(problem)
    return problem


def _designed(
    problem: Problem, scheme: Scheme, solver: Solver, seed: Seed
) -> tuple[Design, Record]:
    searches = [search.narrowband for search in scheme.searches(problem)]
    runs, designs = [Run(generator(seed, Stream.SOLVER)) for _ in searches], []
    for search, run in zip(searches, runs, strict=True):
        solver.check(search)
        designs.append(
            unrounded(search.scenario, solver.solve(search, run), search.fixed_positions)
        )
        search.require_feasible(designs[-1], "the solver's design")
    is_final = type(scheme).finish is Scheme.finish  # which spares it a generator
    design = (
        designs[0] if is_final else scheme.finish(problem, designs, generator(seed, Stream.SCHEME))
    )
    if problem.scenario.bandwidth_hz:
        design = mended_for_band(problem, design, generator(seed, Stream.SCHEME))
    source = next((i for i, found in enumerate(designs) if found is design), None)
    as_solved = source is not None and searches[source] is problem
    if not as_solved:
        problem.require_feasible(design, "the scheme's design")
    return design, Record(
        trace=runs[source or 0].trace if as_solved else (),
        steps=runs[source or 0].steps,
        iterations=sum(len(run.trace) for run in runs),
        inaccurate_solves=sum(run.inaccurate_solves for run in runs),
        failed_solves=sum(run.failed_solves for run in runs),
    )


def _in_all(records: Sequence[Record]) -> Record:
    counts = ("iterations", "inaccurate_solves", "failed_solves")
    return Record((), (), *(sum(getattr(one, name) for one in records) for name in counts))


def _scored(
    problem: Problem,
    design: Design,
    judged: Scenario,
    record: Record,
    power_gain: float = 1.0,
    snr_gain: float = 1.0,
) -> Solution:
    service = problem.machinery
    bound = service.proven_bound(problem, problem.bound.value) * snr_gain
    values = np.array([*record.trace[:-1], problem.value(design)]) * snr_gain
    problem.scores(values[-1:])
    if values[-1] > bound + TOLERANCE * abs(bound) + 1e-12:
        raise InputError(
            f"{type(problem.service).__name__} values a design at {values[-1]:g}, above its bound "
            f"of {bound:g}; mend `bound`, or let it return None"
        )
    return Solution(
        design.positions,
        design.power_ratios,
        design.beamformer * power_gain**0.5,
        design.variables,
        scenario=judged,
        users=problem.users,
        wiring=problem.wiring,
        service=problem.service,
        roles=problem.roles,
        feasible=bool(service.is_met(values[-1])),
        snr=problem.snr(design) * snr_gain,
        snr_bound=service.min_snr_for(bound, len(problem.users)),
        score_bound=float(service.score(bound)),
        trace=service.score(values),
        iterations=record.iterations,
        steps=tuple(step._replace(min_snr=step.min_snr * snr_gain) for step in record.steps),
        inaccurate_solves=record.inaccurate_solves,
        failed_solves=record.failed_solves,
    )


def _as_judged(problem: Problem) -> Scenario:
    """A beamformer that the scheme fixes cannot adapt."""
    is_held = problem.scenario.adaptive_beamformer and problem.fixed_beamformer is not None
    return problem.scenario.changed(adaptive_beamformer=False) if is_held else problem.scenario


def _solving_levels(scenario: Scenario, service: Machinery) -> Scenario:
    """The scenario at the reference power and noise, if the best design depends on neither.

    Solving at one level makes that exact, where rounding would send a search down another path.
    """
    if scenario.bandwidth_hz:  # a mean rate does not scale
        return scenario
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
