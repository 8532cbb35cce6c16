"""Compare a design with those of the problems that its own contains.

A problem can never be worth less than one that it contains. They are solved only for a design that
ends unusually far from its bound, and only if their own bound leaves room to beat it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pinch.model.design import Design
from pinch.model.waveguide import shares_of
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.lifting import carried_over
from pinch.solvers.search import LastStep, Search


class Contained(NamedTuple):
    """lift: makes one of its designs a design for the whole problem.

    shares_bound: its bound is on the same value, so that a design above that need not try it.
    """

    problem: Problem
    lift: Callable[[Design], Design]
    shares_bound: bool = True


def _from_contained_problems(search: Search) -> Iterator[Design]:
    if not search.problem.backend.is_far(search.problem, search.value):
        return
    for smaller, lift, shares_bound in _contained(search.problem, search.design):
        if not (shares_bound and smaller.bound.value <= search.value):
            # With the same random numbers, it finds the very design that it would alone.
            # Dedicated waveguides go astray so often that it needs its own comparisons too.
            compares = smaller.wiring.dedicated and smaller.service is not search.problem.service
            yield search.descend(lift(search.solve(smaller, search.rerun(), compares)))


CONTAINED_PROBLEMS = LastStep("restart", _from_contained_problems)


def _contained(problem: Problem, best: Design) -> Iterator[Contained]:
    scenario, same = problem.scenario, partial(carried_over, problem)
    for simpler, shares_bound in problem.backend.simpler_problems(problem):
        yield Contained(simpler, same, shares_bound)
    if problem.fixed_positions is not None:
        return
    if scenario.antennas > 1 and scenario.power_split == "free":
        single = replace(problem, scenario=scenario.changed(antennas=1), lossier=None)
        yield Contained(single, partial(starts.with_all_antennas, problem))
    is_digital = problem.wiring == Wiring() and problem.fixed_beamformer is None
    if is_digital and scenario.waveguides > 1 and scenario.guides.ports.are_plain:
        for n in range(scenario.waveguides):
            yield Contained(problem.alone(n), partial(_on_waveguide, problem, best, n))
    if problem.lossier is not None:
        yield Contained(replace(problem, scenario=problem.lossier, lossier=None), same)
    # Elsewhere a design that ignores the loss is no better a start than another seed's.
    elif scenario.attenuation_per_m and (scenario.has_sites or scenario.obstacles):
        yield Contained(replace(problem, scenario=scenario.lossless), same, shares_bound=False)


def _on_waveguide(problem: Problem, best: Design, n: int, alone: Design) -> Design:
    """The design of waveguide n alone, with the other waveguides unfed and as `best` has them."""
    positions, ratios = best.positions.copy(), best.power_ratios.copy()
    positions[n], ratios[n] = alone.positions[0], alone.power_ratios[0]
    beamformer = np.zeros_like(best.beamformer)
    beamformer[n] = alone.beamformer[0]
    shares = shares_of(problem.scenario, positions, ratios)
    return problem.design(positions, shares, beamformer, alone.variables)
