"""The blocks of unicast, multigroup, TDMA, NOMA and the uplink."""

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
from pinch.services.streams import StreamService
from pinch.services.uplink import Uplink
from pinch.solvers import starts
from pinch.solvers.base import Run, Step
from pinch.solvers.searches import crowded, wmmse
from pinch.solvers.searches.base import Effort, Search
from pinch.solvers.searches.enumeration import enumerated
from pinch.solvers.searches.scans import most_chunks

CHUNKS, HANDOVERS, TEMPERATURE, POLISHED = 256, 0.3, 0.03, 4
# Rounds for each waveguide, steps for each stage of a climb, and the climb's memory. Between groups
# the antennas' phases must null the interference, which gives long climbs in stiff directions.
PLAIN, STIFF = (11, 12, 8), (7, 12, 24)
NO_CHANNELS = np.zeros((0, 0, 0), complex)


class StreamSearch(Search):
    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """Each waveguide over a user of its own, matched for the largest product of gains."""
        if problem.bound.promising is not None:
            return starts.near(problem, problem.bound.promising)
        gains = bounds.highest_gains(problem).T
        served = problem.wiring.assignment(np.log1p(gains))
        return starts.over_users(problem, np.where(served < 0, gains.argmax(axis=1), served))

    def beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        service, channels = cast(StreamService, problem.service), problem.channels(design)[None]
        (tuned,) = service.tuned(problem, channels, design.beamformer, tries, run.rng)
        return Design(design.positions, design.power_ratios, tuned)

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
        rounds = math.ceil(effort.effort * _pace(problem)[0] * (problem.scenario.waveguides + 1))
        return _climbed(
            problem, design, run, load("streams").EVERYTHING, rounds, _log_sinr(problem, goal)
        )

    def restarted(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        if not effort.restarts or run.trace[-1] >= problem.bound.value * (1 - 1e-9):
            return design
        found = enumerated(problem, design, run.rng)
        if found is design and _is_crowded_uplink(problem):
            best = crowded.scanned(problem, effort.effort, run.rng)[
                : math.ceil(effort.effort * POLISHED)
            ]
            free = load("streams").EVERYTHING
            climbs = (_climbed(problem, problem.design(x), run, free, 1, np.inf) for x in best)
            found = max(climbs, key=problem.value)
        if found is design or (value := problem.value(found)) <= run.trace[-1]:
            return design
        run.steps.append(Step(len(run.trace), "restart", value))
        run.trace[-1] = value
        return found

    def goal(self, problem: Problem, effort: Effort) -> float:
        """The bound, with each stream's SINR lowered by stop_gap_db."""
        per_stream = _bits_per_stream(problem)
        sinr = np.expm1(problem.bound.value * per_stream * np.log(2)) * 10 ** (
            -effort.stop_gap_db / 10
        )
        return float(np.log1p(sinr) / np.log(2) / per_stream)

    def grid_step(
        self, problem: Problem, design: Design, n: int, m: int, grid: FloatArray, run: Run
    ) -> Design:
        if isinstance(problem.service, Unicast) and not problem.wiring.dedicated:
            return wmmse.grid_step(problem, design, n, m, grid, run)
        return super().grid_step(problem, design, n, m, grid, run)


def _is_crowded_uplink(problem: Problem) -> bool:
    service, is_crowded = problem.service, len(problem.users) > problem.scenario.waveguides
    return isinstance(service, Uplink) and not service.sums and is_crowded


def _pace(problem: Problem) -> tuple[int, int, int]:
    has_groups = 1 < (problem.service.streams(problem) or 1) < len(problem.users)
    return STIFF if has_groups or problem.wiring.dedicated else PLAIN


def _bits_per_stream(problem: Problem) -> float:
    """The factor from the value to log2(1 + SINR), were all streams' SINRs equal."""
    service, users = cast(StreamService, problem.service), len(problem.users)
    ones = service.rates(np.ones(users))
    return 1 / float(service.sum_rate(ones) if service.sums else ones[0])


def _log_sinr(problem: Problem, value: float) -> float:
    return float(np.log(np.expm1(value * _bits_per_stream(problem) * np.log(2)) + 1e-300))


def _climbed(
    problem: Problem, design: Design, run: Run, free: int, rounds: int, enough: float
) -> Design:
    scenario, service, compiled = (
        problem.scenario,
        cast(StreamService, problem.service),
        load("streams"),
    )
    task, shape = service.task(problem), design.positions.shape
    model = compiled.model_of(problem)
    model = model._replace(guides=model.guides.copy(), feed_is_free=False)
    model.guides["fixed_feed"] = 1
    state = run.memory.get("states", {}).get(design)
    if state is None:
        amplitudes = np.sqrt(shares_of(scenario, design.positions, design.power_ratios))
        feeds = np.repeat([1.0, 0.0], shape[0])
        precoding = service.precoding(problem, problem.channels(design), design.beamformer)
        state = np.concatenate([design.positions.ravel(), amplitudes.ravel(), feeds, precoding])
    states, found = state[None].copy(), np.empty((1, task.streams, shape[0]), complex)
    effort = compiled.Effort(0, rounds, *_pace(problem)[1:], HANDOVERS, TEMPERATURE, enough)
    window = compiled.Window(0.3, 1.0, min(CHUNKS, most_chunks(problem)) if rounds else 0)
    compiled.search(
        model, task, states, NO_CHANNELS, free, effort, _envelope(problem), window, found, run.rng
    )
    positions, amplitudes = states[0, : 2 * design.positions.size].reshape(2, *shape)
    placed = System.design(problem, positions, amplitudes**2)
    beamformer = service.beamformer_of(
        problem, problem.channels(placed), service.by_waveguide(problem, found[0])
    )
    climbed = Design(placed.positions, placed.power_ratios, service.allowed(problem, beamformer))
    run.memory.setdefault("states", {})[climbed] = states[0]
    return climbed


def _envelope(problem: Problem) -> FloatArray:
    """How near each place comes to being the best for some user, (N, points). Shadows are left out,
    as the grid could miss the gaps between them.
    """
    guides = problem.scenario.guides
    grid = np.linspace(guides.start_m, guides.end_m, 129, axis=1)
    amplitudes = np.sqrt(guided_loss(problem.scenario, grid)) / problem.sight.geometry(grid)[1]
    return np.ascontiguousarray((amplitudes / amplitudes.max(axis=2, keepdims=True)).max(axis=0))
