"""The problems that a problem contains. Their designs are its own too, and often good starts.

They are solved only for a design that ends unusually far from its bound, and only if their own
bound leaves room to beat it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pinch.model.design import Design
from pinch.model.waveguide import cap_ratios, shares_of
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.services.compiled import CompiledService
from pinch.services.objectives import METRICS
from pinch.solvers import starts
from pinch.validation import InputError


class Contained(NamedTuple):
    """lifted: one of its designs as a design for the whole problem.

    is_bounded: its bound is on the same value, so that a design above it need not try.
    """

    problem: Problem
    lifted: Callable[[Design], Design]
    is_bounded: bool = True


def contained(problem: Problem, best: Design) -> Iterator[Contained]:
    scenario, same = problem.scenario, partial(carried_over, problem)
    for changes, is_bounded in problem.machinery.simpler(problem):
        yield Contained(replace(problem, **changes), same, is_bounded)
    if problem.fixed_positions is not None:
        return
    if scenario.antennas > 1 and scenario.power_split == "free":
        single = replace(problem, scenario=scenario.changed(antennas=1), lossier=None)
        yield Contained(single, partial(starts.with_all_antennas, problem))
    is_plain = problem.wiring == Wiring() and problem.fixed_beamformer is None
    for n in range(scenario.waveguides if is_plain and scenario.waveguides > 1 else 0):
        yield Contained(problem.alone(n), partial(_on_waveguide, problem, best, n))
    if problem.lossier is not None:
        yield Contained(replace(problem, scenario=problem.lossier, lossier=None), same)
    # Elsewhere a design that ignores the loss is no better a start than another seed's.
    elif scenario.attenuation_per_m and (scenario.has_sites or scenario.obstacles):
        yield Contained(replace(problem, scenario=scenario.lossless), same, is_bounded=False)


def first_steps(problem: Problem) -> Iterator[Contained]:
    """Those that the service asks to start from, as far as they have a meaning here."""
    for service in problem.machinery.starts_from():
        users = np.flatnonzero(problem.has_role("user"))
        simpler = problem if service.roles or not problem.roles else problem.among(users)
        simpler = replace(simpler, service=service)
        if (
            service.full_power
            and (needed_dbm := _least_dbm(problem) + 3) < problem.scenario.power_dbm
        ):
            lower = simpler.scenario.changed(power_dbm=round(needed_dbm))
            simpler = replace(simpler, scenario=lower, lossier=None)
        try:
            simpler.machinery.check(simpler)
        except InputError:
            continue
        own = problem.service
        lacks_only_floors = isinstance(own, CompiledService) and service == replace(
            own, rate_floor=0
        )
        yield Contained(simpler, partial(_with_all_streams, problem), lacks_only_floors)


def _least_dbm(problem: Problem) -> float:
    """The bound on a least power, near which a start should be designed; or NaN."""
    is_power = problem.machinery.metric == METRICS["least_power"]
    return max(float(problem.service.score(problem.bound.value)), -200) if is_power else np.nan


def _with_all_streams(problem: Problem, design: Design) -> Design:
    streams, had = problem.machinery.streams(problem), design.beamformer
    columns = had.reshape(len(had), -1)
    if streams and columns.shape[1] <= streams and not problem.wiring.nulls:
        had = np.pad(columns, [(0, 0), (0, streams - columns.shape[1])])
    return carried_over(problem, design.with_beamformer(had))


def carried_over(problem: Problem, design: Design) -> Design:
    """The same antennas, each radiating as much as before or as is left for it."""
    scenario, positions = problem.scenario, design.positions
    shares = shares_of(scenario, positions, cap_ratios(scenario, positions, design.power_ratios))
    found = problem.design(positions, shares, None, design.variables)
    if design.beamformer.shape != found.beamformer.shape:
        return found
    kept = problem.design(positions, shares, design.beamformer, design.variables)
    return max(kept, found, key=problem.value)


def _on_waveguide(problem: Problem, best: Design, n: int, alone: Design) -> Design:
    positions, ratios, beamformer = (
        best.positions.copy(),
        best.power_ratios.copy(),
        np.zeros_like(best.beamformer),
    )
    positions[n], ratios[n], beamformer[n] = (
        alone.positions[0],
        alone.power_ratios[0],
        alone.beamformer[0],
    )
    return problem.design(
        positions, shares_of(problem.scenario, positions, ratios), beamformer, alone.variables
    )
