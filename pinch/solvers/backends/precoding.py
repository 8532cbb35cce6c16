"""The backend of unicast and multigroup.

At 40 dB a null needs the precoder W to four digits, so a climb in W stalls. The kernel climbs in
the weighted-MMSE form W = (H^H D H + I)^-1 H^H D Y, with a weight D and an aim Y for each user.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.beamformers import LEAKAGE
from pinch.model.design import Design
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.solvers.backends import wmmse
from pinch.solvers.backends.base import Simpler
from pinch.solvers.backends.schedule import STIFF, USUAL, SearchSchedule, can_hop
from pinch.solvers.backends.streams import StreamBackend, at_full_power
from pinch.solvers.base import Run
from pinch.solvers.last_steps.enumeration import has_few_choices
from pinch.solvers.search import LastStep, Search

# A system with fewer links than this has few antennas for its nulls. It gets a walk of this many
# iterations for each bit of gap, times a power of its smallness.
ROOMY_LINKS, WALK_PER_BIT = 128, 4
WALK = SearchSchedule(rounds=7, steps=16, memory=32, temperature=1.0, mends=1.0, visits=0.5)
# Without free shares, phases alone must make the nulls, and the walk is this many times as long.
FIXED_SPLIT = 4


class PrecodingBackend(StreamBackend):
    """A state ends with each user's log weight, and the log size and the angle of its aim."""

    def sharing(self, problem: Problem) -> str:
        return precoder_kind(problem.wiring)

    def schedule(self, problem: Problem) -> SearchSchedule:
        if not problem.wiring.dedicated:
            return STIFF if _has_groups(problem) else USUAL
        if can_hop(problem):
            return STIFF._replace(rounds=20, visits=0.5, hops=0.5)
        return STIFF.for_antenna_nulls()

    def precoder_state(self, problem: Problem, given: Arguments) -> FloatArray:
        channels, beamformer, _ = given
        if problem.wiring.dedicated:
            return dedicated_state(problem, beamformer)
        gains = problem.scenario.power_w * (np.abs(channels) ** 2).sum(axis=1) + 1e-30
        aims = (channels @ beamformer.conj() * _addressees(problem)).sum(axis=1) + 1e-9
        weights = 1e8 / gains if problem.wiring.nulls else np.full(len(gains), 1 / len(gains))
        angles = np.angle(aims) * (beamformer.shape[1] < len(gains))  # only a group's matter
        return np.concatenate([np.log(weights), np.log(np.abs(aims)), angles])

    def beamformer_of(
        self, problem: Problem, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        return precoder_of(problem, channels, feeds)

    def first_beamformer(self, problem: Problem, channels: ComplexArray) -> ComplexArray:
        aims = np.ones(len(channels))
        return problem.service.allowed(problem, _regularized_inverse(problem, channels, aims))

    def follow(
        self, problem: Problem, channels: ComplexArray, beamformer: ComplexArray
    ) -> ComplexArray:
        """A precoder that stayed as it is would lose its nulls at every step of a search."""
        if problem.wiring.dedicated:
            return beamformer
        signals = (channels @ beamformer.conj() * _addressees(problem)).sum(axis=-1)
        aims = np.exp(1j * np.angle(signals))
        if problem.service.sums:  # each stream keeps its power
            stream = problem.service.stream_of(len(problem.users))
            lengths = np.linalg.norm(beamformer, axis=0)[stream]
            aims = lengths * np.linalg.norm(channels, axis=-1) * aims
        return _regularized_inverse(problem, channels, aims)

    def grid_step(
        self, problem: Problem, design: Design, n: int, m: int, grid_m: FloatArray, run: Run
    ) -> Design:
        if problem.wiring.dedicated:
            return super().grid_step(problem, design, n, m, grid_m, run)
        moved = wmmse.to_best_place(problem, design, n, m, grid_m, run)
        given = problem.arguments(moved)._replace(beamformer=design.beamformer)
        return moved.with_beamformer(self.tune(problem, given, 0, run.rng)[0][0])

    def usual_gap(self, problem: Problem) -> float:
        is_crowded = len(problem.users) > problem.scenario.ports
        if problem.wiring.dedicated or (_has_groups(problem) and not is_crowded):
            return 0.0
        return 2.0 if _has_groups(problem) else super().usual_gap(problem)

    def simpler_problems(self, problem: Problem) -> Iterator[Simpler]:
        service, guides = problem.service, problem.scenario.guides.ports.sends.sum()
        users, streams = _addressees(problem).shape
        if service.sums and streams > 1:  # a stream that has fallen silent has no slope
            yield Simpler(replace(problem, service=service._plain("min_rate")), False)
        if problem.wiring == Wiring() and 1 < streams <= guides and users <= guides:
            yield Simpler(replace(problem, wiring=Wiring(nulls=True)), True)
            yield Simpler(replace(problem, wiring=Wiring(dedicated=True)), True)

    def last_steps(self) -> list[LastStep]:
        return [*super().last_steps(), LastStep("restart", self._long_walk)]

    def _long_walk(self, search: Search) -> Iterator[Design]:
        """Between groups the antennas themselves must null the interference. Where they are few,
        good designs are rare and far apart, and only a long walk finds them. Its rounds are cheap.
        """
        problem, scenario = search.problem, search.problem.scenario
        smallness = ROOMY_LINKS / (scenario.waveguides * scenario.antennas * len(problem.users))
        is_settled = scenario.antennas == 1 and has_few_choices(problem, 4 * self.finalists)
        if smallness <= 1 or not _has_groups(problem) or is_settled:
            return
        gap = (problem.bound.value - search.value) * self.bits_per_stream(problem)
        iterations = min(WALK_PER_BIT * gap * smallness**1.5, search.effort.restarts)
        if iterations < 1:
            return
        if scenario.power_split != "free" and scenario.antennas > 1:
            iterations *= FIXED_SPLIT
        rounds = math.ceil(iterations * WALK.rounds * (scenario.ports + 1))
        goal = self.goal(problem, search.effort.stop_gap_db)
        yield self.local_search(problem, search.design, search.run, rounds, goal, WALK)


def precoder_kind(wiring: Wiring) -> str:
    """The name, in the kernels' task.py, of the linear precoder that the scheme allows."""
    return "DEDICATED" if wiring.dedicated else "ZERO_FORCED" if wiring.nulls else "PRECODED"


def dedicated_state(system: System, beamformer: ComplexArray) -> FloatArray:
    """The end of a state on dedicated waveguides: each one's amplitude, and then its stream."""
    sizes = np.abs(beamformer) / system.scenario.power_w**0.5
    return np.append(np.maximum(sizes.max(axis=1), 1e-3), system.wiring.assignment(sizes))


def precoder_of(problem: Problem, channels: ComplexArray, feeds: ComplexArray) -> ComplexArray:
    """The beamformer of the power P for feeds (..., N, G), with exact nulls under zero forcing."""
    if not (ports := problem.scenario.guides.ports).all_send:
        channels, feeds = ports.sending(channels), feeds * ports.sends[:, None]
    if problem.wiring.nulls:  # the kernel's nulls are only deep
        is_own = _addressees(problem)
        feeds = np.linalg.pinv(channels) @ (channels @ feeds * is_own)
        sizes = np.abs(channels @ feeds)
        leaks, strongest = (one.max(axis=-2, keepdims=True) for one in (sizes * ~is_own, sizes))
        # Users with one channel between them cannot be told apart, and get nothing.
        feeds = feeds * (leaks <= LEAKAGE / 100 * strongest)
    return at_full_power(problem, feeds)


def _regularized_inverse(
    problem: Problem, channels: ComplexArray, aims: np.ndarray
) -> ComplexArray:
    """Regularized zero forcing that aims at these signals, (..., K)."""
    channels = problem.scenario.guides.ports.sending(channels)
    users, adjoint, is_own = (
        len(problem.users),
        channels.conj().swapaxes(-1, -2),
        _addressees(problem),
    )
    if problem.wiring.dedicated:
        streams = problem.wiring.assignment(np.abs(adjoint) @ is_own)
        return at_full_power(problem, (streams[:, None] == np.arange(is_own.shape[1])) + 0j)
    gram = channels @ adjoint + np.eye(users) * users / problem.scenario.power_w
    return precoder_of(problem, channels, adjoint @ np.linalg.solve(gram, aims[..., None] * is_own))


def _addressees(problem: Problem) -> BoolArray:
    return problem.service._addressees(problem)


def _has_groups(problem: Problem) -> bool:
    """Whether there are several streams, and some have several users."""
    users, streams = _addressees(problem).shape
    return 1 < streams < users
