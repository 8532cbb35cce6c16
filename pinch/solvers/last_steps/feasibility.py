"""Search in earnest for a design that meets the constraints, before an outage is declared."""

import math
from collections.abc import Iterator

import numpy as np

from pinch.arrays import ComplexArray
from pinch.evaluator.outcome import UNMET
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.beam_space import with_climbed_beam
from pinch.solvers.lifting import carried_over, fairest_problem
from pinch.solvers.search import LastStep, Search, notes_of

FRESH_STARTS, MOST_BEAMS = 2, 6
# A miss by more than this, in the constraints' typical sizes, is not for a beamformer to mend.
NEAR_MISS = 0.1


def _toward_feasibility(search: Search) -> Iterator[Design]:
    if search.value > UNMET or notes_of(search.run).is_only_a_start:
        return
    if not search.effort.restarts or search.problem.is_out_of_reach:
        return
    for attempt in (_other_beams, _fairest_design, _fresh_starts, _other_beams):
        for design in attempt(search):
            yield design
            if search.value > UNMET:
                yield search.descend(search.design)
                return


FEASIBILITY = LastStep("restart", _toward_feasibility, moves_antennas=False)


def _along_constraints(search: Search) -> Iterator[Design]:
    """Where the antennas are fixed, climb in the beamformer from the best and the fairest design.

    Tight constraints leave a thin set, along which the kernel's penalties only crawl.
    """
    problem = search.problem
    if problem.fixed_positions is None or problem.backend.has_slots:
        return
    if search.value <= UNMET or not (search.may_gain and _is_at_a_constraint(search)):
        return
    yield from map(search.design.with_beamformer, _matched_filters(problem, search.design))
    for start in [search.design, *_fairest_design(search)]:
        yield with_climbed_beam(problem, start)


ALONG_CONSTRAINTS = LastStep("restart", _along_constraints, moves_antennas=False)


def _is_at_a_constraint(search: Search) -> bool:
    evaluator = search.problem.evaluator
    constraints = evaluator.calls.constraints(search.problem.arguments(search.design))
    return bool(constraints.size and (constraints / evaluator.constraint_scales).min() < NEAR_MISS)


def _fairest_design(search: Search) -> Iterator[Design]:
    """The floors are within reach exactly if the min rate, with them as its weights, reaches 1."""
    if (fairest := fairest_problem(search.problem)) is not None:
        yield carried_over(search.problem, search.solve(fairest, search.rerun(), False))


def _fresh_starts(search: Search) -> Iterator[Design]:
    """With each waveguide over a random receiver, whatever that seems to want."""
    problem, rng = search.problem, search.run.rng
    if problem.fixed_positions is not None:
        return
    for _ in range(math.ceil(FRESH_STARTS * search.effort.effort)):
        served = np.resize(rng.permutation(len(problem.users)), problem.scenario.waveguides)
        yield search.descend(starts.over_users(problem, served))


def _other_beams(search: Search) -> Iterator[Design]:
    """Climb in the beamformer itself, from the nearest miss and from matched filters."""
    problem, design = search.problem, search.design
    if problem.evaluate(design).violation > NEAR_MISS or problem.backend.has_slots:
        return
    for beamformer in [design.beamformer, *_matched_filters(problem, design)][:MOST_BEAMS]:
        yield with_climbed_beam(problem, design.with_beamformer(beamformer))


def _matched_filters(problem: Problem, design: Design) -> Iterator[ComplexArray]:
    """For each receiver, from the last on, a beamformer whose streams all aim at it."""
    if problem.wiring.nulls or problem.fixed_beamformer is not None:
        return
    for channel in problem.scenario.guides.ports.sending(problem.channels(design))[::-1]:
        beam = channel if design.beamformer.ndim == 1 else channel[:, None]
        beams = np.broadcast_to(beam, design.beamformer.shape) + 1e-150
        full = beams * problem.scenario.power_w**0.5 / np.linalg.norm(beams)
        yield problem.service.allowed(problem, full)
