"""The way in: a design for a risk, from the solver's design for the planned room."""

import math
from copy import deepcopy

import numpy as np

from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.risk.broadcast import compiled_starts
from pinch.solvers.risk.search import design_for_risk, is_within_limits

# Designs whose beamformers adapt are compared on this many draws. Over a band each is dear.
COMPARING_DRAWS, CHEAPER_OVER_BAND = 200, 20
ROUGH_FREQUENCIES = 47
# With more links, a climb from the kernel's designs takes many times as long as they did.
MOST_LINKS_AFTER_KERNEL = 300


def redesigned(
    problem: Problem,
    nominal: Design,
    risk: Risk,
    rng: np.random.Generator,
    effort: float = 1.0,
    moves_antennas: bool = True,
    draws: int = COMPARING_DRAWS,
) -> Design:
    """`nominal` itself if the room has neither a disturbance nor a band."""
    scenario = problem.scenario
    adapts = scenario.adaptive_beamformer and problem.fixed_beamformer is None
    is_held = not moves_antennas or problem.fixed_positions is not None
    has_nothing_left = adapts and is_held and not problem.service.variables(problem)
    if not (scenario.is_disturbed or scenario.bandwidth_hz) or has_nothing_left:
        return nominal
    draws = math.ceil(draws * min(effort or 1, 1))
    starts = [nominal, *(compiled_starts(problem, nominal, rng) if effort and not is_held else ())]
    is_large = len(problem.users) * nominal.positions.size > MOST_LINKS_AFTER_KERNEL
    is_done = (
        is_large and len(starts) > 1 and risk == Risk() and not problem.service.has_constraints
    )
    if is_done or not is_within_limits(problem, nominal):
        return _best_of(problem, starts, risk, draws, rng)
    found = design_for_risk(problem, starts, risk, rng, effort, moves_antennas)
    if not adapts:
        return found
    # The search's quick beamformers only stood in for the best ones, so the true ones decide.
    tuned = [_for_planned_room(problem, one, rng) for one in [found, *starts[1:]]]
    return _best_of(problem, [nominal, *tuned], risk, draws, rng)


def _for_planned_room(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """With the beamformer that it would adapt to there, from which each draw's starts."""
    (beamformer,) = problem.backend.adapt(problem, problem.arguments(design), rng)
    return design.with_beamformer(beamformer)


def _best_of(
    problem: Problem, designs: list[Design], risk: Risk, draws: int, rng: np.random.Generator
) -> Design:
    """By the true evaluator, on the same draws for all."""
    scenario = problem.scenario
    if not scenario.is_disturbed:
        return max(
            designs, key=lambda one: problem.evaluate(one, most_frequencies=ROUGH_FREQUENCIES).rank
        )
    draws = draws // (CHEAPER_OVER_BAND if scenario.bandwidth_hz else 1) + 1
    own_draws = np.random.default_rng(rng.integers(2**63))

    def rank(design: Design) -> tuple[bool, float]:
        drawn = problem.in_draws(design, draws, deepcopy(own_draws))
        verdict = risk.verdict(problem.evaluator, drawn)
        return verdict.is_met, problem.service.metric.sign * verdict.score

    return max(designs, key=rank)
