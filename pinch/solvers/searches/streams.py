"""The blocks of every service but broadcast: one search, with the service's objective in it."""

import math
from typing import cast

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.system import System
from pinch.model.waveguide import guided_loss, shares_of
from pinch.problem import Problem
from pinch.services import bounds
from pinch.services.multigroup import Unicast
from pinch.services.streams import Call, Pace, StreamService
from pinch.services.uplink import Uplink
from pinch.solvers import starts
from pinch.solvers.base import Run, Step
from pinch.solvers.searches import crowded, wmmse
from pinch.solvers.searches.base import Effort, Search
from pinch.solvers.searches.enumeration import enumerated
from pinch.solvers.searches.scans import looseness_db, most_chunks

CHUNKS, HANDOVERS, POLISHED = 256, 0.3, 4
# A system with fewer links than this has few antennas for its nulls. It gets a walk of this many
# iterations for each bit of gap, times a power of its smallness.
ROOMY_LINKS, WALK_PER_BIT = 128, 4
WALK = Pace(7, 16, 32, temperature=1.0, mends=1.0, visits=0.5)
# Without free shares, phases alone must make the nulls, and the walk is this many times as long.
FIXED_SPLIT = 4
NO_CHANNELS = np.zeros((0, 0, 0), complex)


class StreamSearch(Search):
    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """Each waveguide over a user of its own, matched for the largest product of gains."""
        if problem.bound.promising is not None:
            return starts.near(problem, problem.bound.promising)
        listeners = np.flatnonzero(cast(StreamService, problem.machinery).listeners(problem))
        gains = bounds.highest_gains(problem)[listeners].T
        served = problem.wiring.assignment(np.log1p(gains))
        return starts.over_users(
            problem, listeners[np.where(served < 0, gains.argmax(axis=1), served)]
        )

    def beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        service, channels = cast(StreamService, problem.serving(design)), problem.channels(design)
        (tuned,), variables = service.tuned(
            problem, channels[None], design.beamformer, tries, run.rng
        )
        return _or_by_formula(
            problem,
            Design(design.positions, design.power_ratios, tuned, variables or design.variables),
        )

    def power(self, problem: Problem, design: Design, run: Run) -> Design:
        """The precoder follows, as held it would leave the shares no room between its nulls."""
        compiled = load("streams")
        if problem.scenario.antennas == 1:
            return design
        return _climbed(problem, design, run, compiled.AMPLITUDES | compiled.FEED, 0, np.inf)

    def positions(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        goal = self.goal(problem, effort)
        if run.steps[-1].min_snr >= goal:
            return design
        pace = cast(StreamService, problem.machinery).pace(problem)
        rounds = math.ceil(effort.effort * pace.rounds * (problem.scenario.waveguides + 1))
        return _climbed(problem, design, run, load("streams").EVERYTHING, rounds, goal)

    def restarted(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        if not problem.scenario.is_line_of_sight:  # nulls need the exact channels, not the table's
            design = _kept_if_better(problem, design, self.beamformer(problem, design, run, 0), run)
        if not effort.restarts or run.trace[-1] >= problem.bound.value * (1 - 1e-9):
            return design
        found = enumerated(problem, design, run.rng)
        if found is design and (walk := min(_walk(problem, run.trace[-1]), effort.restarts)) >= 1:
            scenario = problem.scenario
            walk *= FIXED_SPLIT if scenario.power_split != "free" and scenario.antennas > 1 else 1
            rounds = math.ceil(walk * WALK.rounds * (scenario.waveguides + 1))
            free, goal = load("streams").EVERYTHING, self.goal(problem, effort)
            found = _climbed(problem, design, run, free, rounds, goal, WALK)
        if found is design and _is_crowded_uplink(problem, self.is_far(problem, run.trace[-1])):
            best = crowded.scanned(problem, effort.effort, run.rng)[
                : math.ceil(effort.effort * POLISHED)
            ]
            free = load("streams").EVERYTHING
            climbs = (_climbed(problem, problem.design(x), run, free, 1, np.inf) for x in best)
            found = max(climbs, key=problem.value)
        return _kept_if_better(problem, design, found, run)

    def is_far(self, problem: Problem, value: float) -> bool:
        service = cast(StreamService, problem.machinery)
        return service.is_far(
            problem, value, service.goal(problem, problem.bound.value, looseness_db(problem))
        )

    def goal(self, problem: Problem, effort: Effort) -> float:
        service = cast(StreamService, problem.machinery)
        return service.goal(problem, problem.bound.value, effort.stop_gap_db)

    def grid_step(
        self, problem: Problem, design: Design, n: int, m: int, grid: FloatArray, run: Run
    ) -> Design:
        if isinstance(problem.machinery, Unicast) and not problem.wiring.dedicated:
            return wmmse.grid_step(problem, design, n, m, grid, run)
        return super().grid_step(problem, design, n, m, grid, run)


def _kept_if_better(problem: Problem, design: Design, found: Design, run: Run) -> Design:
    if found is design or not (value := problem.value(found)) > run.trace[-1]:
        return design
    run.steps.append(Step(len(run.trace), "restart", value))
    run.trace[-1] = value
    return found


def _walk(problem: Problem, value: float) -> float:
    """Between groups the antennas themselves must null the interference. Where they are few, good
    designs are rare and far apart, and only a long walk finds them. Its rounds are cheap.
    """
    service, scenario, users = problem.machinery, problem.scenario, len(problem.users)
    smallness = ROOMY_LINKS / (scenario.waveguides * scenario.antennas * users)
    if (
        not isinstance(service, Unicast)
        or smallness <= 1
        or not 1 < service.streams(problem) < users
    ):
        return 0
    gap = (problem.bound.value - value) * service.bits_per_stream(users)
    return float(WALK_PER_BIT * gap * smallness**1.5)


def _is_crowded_uplink(problem: Problem, is_far: bool) -> bool:
    """With enough waveguides too, a wide gap shows users who are in each other's way."""
    service, users = problem.machinery, len(problem.users)
    is_crowded = users > problem.scenario.waveguides or (is_far and users > 1)
    return (
        isinstance(service, Uplink)
        and not service.sums
        and is_crowded
        and problem.fixed_beamformer is None
    )


def _or_by_formula(problem: Problem, design: Design) -> Design:
    channels, service = problem.channels(design), problem.machinery
    if problem.wiring.nulls or service.precoder(problem, channels) is None:
        return design
    return max(
        design,
        design.with_beamformer(service.first_beamformer(problem, channels)),
        key=problem.value,
    )


def _climbed(
    problem: Problem,
    design: Design,
    run: Run,
    free: int,
    rounds: int,
    goal: float,
    pace: Pace | None = None,
) -> Design:
    scenario, service, compiled = (
        problem.scenario,
        cast(StreamService, problem.serving(design)),
        load("streams"),
    )
    pace, shape = pace or service.pace(problem), design.positions.shape
    model = compiled.model_of(problem)
    model = model._replace(guides=model.guides.copy(), feed_is_free=False)
    model.guides["fixed_feed"] = 1
    state = run.memory.get("states", {}).get(design)
    if state is None:
        amplitudes = np.sqrt(shares_of(scenario, design.positions, design.power_ratios))
        feeds = np.repeat([1.0, 0.0], shape[0])
        precoding = service.precoding(problem, problem.channels(design), design.beamformer)
        state = np.concatenate([design.positions.ravel(), amplitudes.ravel(), feeds, precoding])
    states, restarts = (
        state[None].copy(),
        pace.restarts * (design not in run.memory.get("states", ())),
    )
    effort = compiled.Effort(
        restarts, rounds, *pace[1:3], HANDOVERS, pace.temperature, np.inf, pace.polish, *pace[-3:]
    )
    window = compiled.Window(0.3, 1.0, min(CHUNKS, most_chunks(problem)) if rounds else 0)
    call = Call(model, states, NO_CHANNELS, free, effort, _envelope(problem), window, run.rng)
    found = service.searched(problem, call, goal)
    positions, amplitudes = states[0, : 2 * design.positions.size].reshape(2, *shape)
    placed = System.design(problem, positions, amplitudes**2)
    beamformer = service.beamformer_of(
        problem, problem.channels(placed), service.by_waveguide(problem, found[0])
    )
    chosen = service.allowed(problem, beamformer), service.variables_in(problem, states[0])
    climbed = _or_by_formula(problem, Design(placed.positions, placed.power_ratios, *chosen))
    run.memory.setdefault("states", {})[climbed] = states[0]
    return climbed


def _envelope(problem: Problem) -> FloatArray:
    """How near each place comes to being the best for some user, (N, points). Shadows are left out,
    as the grid could miss the gaps between them.
    """
    if not problem.scenario.is_line_of_sight:
        return _envelope_of_paths(problem)
    guides = problem.scenario.guides
    grid = np.linspace(guides.start_m, guides.end_m, 129, axis=1)
    amplitudes = np.sqrt(guided_loss(problem.scenario, grid)) / problem.sight.geometry(grid)[1]
    return np.ascontiguousarray((amplitudes / amplitudes.max(axis=2, keepdims=True)).max(axis=0))


def _envelope_of_paths(problem: Problem) -> FloatArray:
    ceilings, guides = problem.path_table.ceilings, problem.scenario.guides
    grid = np.linspace(guides.start_m, guides.end_m, ceilings.shape[2], axis=1)
    amplitudes = ceilings * np.sqrt(guided_loss(problem.scenario, grid))
    return np.ascontiguousarray(
        (amplitudes / (amplitudes.max(axis=2, keepdims=True) + 1e-300)).max(axis=0)
    )
