"""Move a few lone antennas at once, by random walks on the true objective.

With one antenna a waveguide, a constraint trades one receiver against another along a curve that
need not be concave. The kernel puts a price on the constraint, and no price leads into such a dent.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.waveguide import ratios_of
from pinch.problem import Problem
from pinch.solvers import moves
from pinch.solvers.search import LastStep, Search, notes_of

MOST_WAVEGUIDES = 3
# All walkers take this many steps, and then copies of the better half replace the worse.
WALKERS, STEPS, STAGES = 512, 10, 10


class Walkers(NamedTuple):
    """positions: (count, N, 1). signals: the log of each stream's size at each receiver, up to a
    factor, (count, K, G). amplitude: the log of |w|, over the first design's, (count,).
    """

    positions: FloatArray
    signals: FloatArray
    amplitude: FloatArray


def _walks(search: Search) -> Iterator[Design]:
    problem, rng, like = search.problem, search.run.rng, search.design
    if not (search.may_gain and _suits(problem)) or notes_of(search.run).is_only_a_start:
        return
    is_batched = problem.evaluator.calls.conduct.batches_all
    count = 2 * math.ceil(search.effort.effort * WALKERS / (2 if is_batched else 16))
    walkers = _scattered(problem, like, count, rng)
    ranks = _ranks(problem, like, walkers)
    for _ in range(STAGES):
        for _ in range(STEPS):
            tried = _stepped(problem, walkers, rng)
            reached = _ranks(problem, like, tried)
            gains = reached > ranks
            for now, then in zip((*walkers, ranks), (*tried, reached), strict=True):
                now[gains] = then[gains]
        better = np.repeat(np.argsort(-ranks)[: count // 2], 2)
        walkers, ranks = Walkers(*(part[better] for part in walkers)), ranks[better]
    beamformer = _arguments(problem, like, walkers).beamformer[0]
    best = problem.design(walkers.positions[0], None, beamformer, like.variables)
    yield best
    yield search.climb(best)


LONE_ANTENNAS = LastStep("restart", _walks)


def _suits(problem: Problem) -> bool:
    scenario = problem.scenario
    is_lone = scenario.antennas == 1 and not scenario.has_sites
    is_small = scenario.waveguides <= MOST_WAVEGUIDES and moves.can_keep_signals(problem)
    is_suited = problem.service.has_constraints and is_lone and is_small
    return bool(is_suited) and problem.backend.sees_only_signals(problem)


def _scattered(problem: Problem, like: Design, count: int, rng: np.random.Generator) -> Walkers:
    """The design's signals, from places near its own and from random ones."""
    guides, columns = problem.scenario.guides, like.beamformer.reshape(len(like.beamformer), -1)
    height_m = problem.scenario.height_m
    positions = rng.uniform(guides.start_m, guides.end_m, (count, len(like.positions)))[..., None]
    # None starts at the design itself, whose copies would crowd the others out.
    positions[::2] = guides.clipped(rng.normal(like.positions, height_m, positions[::2].shape))
    signals = np.log(np.abs(problem.channels(like).conj() @ columns) + 1e-150)
    return Walkers(positions, np.tile(signals, (count, 1, 1)), np.zeros(count))


def _stepped(problem: Problem, walkers: Walkers, rng: np.random.Generator) -> Walkers:
    """Each part takes a step of a size of its own, from a hair's breadth to a leap."""

    def moved(part: FloatArray, least: float, most: float) -> FloatArray:
        sizes = np.exp(rng.uniform(np.log(least), np.log(most), len(part)))
        return part + (sizes * rng.normal(size=part.T.shape)).T

    scenario = problem.scenario
    positions = moved(walkers.positions, scenario.wavelength_m / 100, scenario.length_m / 8)
    keeps_power = problem.service.full_power
    amplitude = walkers.amplitude if keeps_power else moved(walkers.amplitude, 1e-4, 1)
    return Walkers(scenario.guides.clipped(positions), moved(walkers.signals, 1e-3, 1), amplitude)


def _arguments(problem: Problem, like: Design, walkers: Walkers) -> Arguments:
    scenario, positions = problem.scenario, walkers.positions
    ratios = ratios_of(scenario, positions, np.ones(positions.shape))
    channels = Ensemble(scenario, positions, ratios, problem.links(positions)).channels
    beams: ComplexArray = moves.keeping_signals(
        problem, channels, like.beamformer, np.exp(walkers.signals)
    )
    headroom = scenario.power_w**0.5 / (np.linalg.norm(like.beamformer) + 1e-300)
    beams = (beams.T * np.minimum(np.exp(walkers.amplitude), headroom)).T
    return Arguments(channels, beams, problem.evaluator.keywords(like.variables))


def _ranks(problem: Problem, like: Design, walkers: Walkers) -> FloatArray:
    with np.errstate(all="ignore"):
        ranks = problem.evaluator.at(_arguments(problem, like, walkers)).rank
    return np.nan_to_num(ranks, nan=-np.inf, neginf=-np.inf)
