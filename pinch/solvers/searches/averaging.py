"""Raise a design's mean rate over a sample of the scenario's disturbances and of its band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pinch.kernels.cache import load
from pinch.model.band import drawn_offsets
from pinch.model.design import Design
from pinch.model.disturbances import Disturbances
from pinch.model.path_table import path_table
from pinch.problem import Problem
from pinch.services.own.adapter import Own
from pinch.services.wideband import OverBand
from pinch.solvers.base import Run
from pinch.solvers.searches.streams import StreamSearch

# Few draws would let the search fit their phases, and many would leave no time to search.
FEWEST_DRAWS, MOST_DRAWS, LINKS = 48, 256, 2000
TRIALS_PER_WAVEGUIDE = 250
FREQUENCIES, FREQUENCIES_PER_DRAW = 48, 4
MOST_CUBICS = 100_000


def averaged(problem: Problem, starts: Sequence[Design], rng: np.random.Generator) -> list[Design]:
    """For broadcast, a design from each start. Fading is left out, as no position changes it."""
    scenario, compiled = problem.scenario, load("robust")
    antennas = scenario.waveguides * scenario.antennas
    draws = min(max(LINKS // (len(problem.users) * antennas), FEWEST_DRAWS), MOST_DRAWS)
    offsets = np.zeros((draws, 1))
    if scenario.bandwidth_hz:
        shape = (draws // 2, FREQUENCIES_PER_DRAW) if scenario.is_disturbed else (1, FREQUENCIES)
        offsets = np.array([drawn_offsets(shape[1], rng) for _ in range(shape[0])])
    seen = (
        Disturbances(scenario, problem.users, rng).sights(len(offsets)).repeated(offsets.shape[1])
    )
    table = None
    if not scenario.is_line_of_sight:
        table = (
            path_table(scenario, seen.flattened(), None, MOST_CUBICS)
            if scenario.user_error_m
            else problem.path_table
        )
    model = compiled.model_in_sight(problem, seen, table)
    errors_m = scenario.position_error_m * rng.normal(size=(len(offsets), antennas))
    frequencies, found = 1 + offsets * scenario.bandwidth_hz / scenario.carrier_hz, []
    # Each path makes a trial dearer.
    trials = int(TRIALS_PER_WAVEGUIDE * scenario.waveguides / max(model.paths.shape[3], 1) ** 0.5)
    for start in starts:
        state = compiled.state_of(problem, model, start)
        compiled.search(model, state, errors_m, frequencies, trials, rng)
        found.append(compiled.design_of(problem, model, state))
    return found


def tuned_for_band(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """The same antennas, with one beamformer that suits the whole band."""
    service = OverBand.of(
        problem, problem.serving(design), design, drawn_offsets(2 * FREQUENCIES, rng)
    )
    return StreamSearch().beamformer(
        replace(problem.narrowband, service=service), design, Run(rng), 2
    )


def mended_for_band(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """A design for the carrier meets its constraints only just, so that any band breaks them.
    Its beamformer and variables are then tuned again. Other designs are left as they are.
    """
    service = problem.machinery
    if not isinstance(service, Own) or service.is_met(problem.value(design)):
        return design
    if service.moves_between_users or not service.is_met(problem.narrowband.value(design)):
        return design
    if not problem.wiring.selects:
        tuned = tuned_for_band(problem, design, rng)
        if not service.full_power and not service.is_met(problem.value(tuned)):
            tuned = _raised(problem, design)
        return max(design, tuned, key=problem.value)
    n = int(np.abs(design.beamformer).reshape(len(design.positions), -1).sum(axis=1).argmax())
    parts = design.positions, design.power_ratios, design.beamformer
    fed = Design(parts[0][[n]], parts[1][[n]], parts[2][[n]], design.variables)
    fed, beamformer = tuned_for_band(problem.alone(n), fed, rng), np.zeros_like(parts[2])
    beamformer[n] = fed.beamformer[0]
    return max(design, Design(*parts[:2], beamformer, fed.variables), key=problem.value)


def _raised(problem: Problem, design: Design) -> Design:
    """At the least power that meets the constraints, by bisection; or else at P."""

    def at(factor: float) -> Design:
        return design.with_beamformer(design.beamformer * factor)

    low, high = 1.0, problem.scenario.power_w**0.5 / float(np.linalg.norm(design.beamformer))
    for _ in range(14):
        middle = (low * high) ** 0.5
        is_met = problem.machinery.is_met(problem.value(at(middle)))
        low, high = (low, middle) if is_met else (middle, high)
    return at(high)
