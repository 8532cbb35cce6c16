"""Raise a design's mean rate over a sample of the scenario's disturbances and of its band."""

from collections.abc import Sequence

import numpy as np

from pinch.kernels.cache import load
from pinch.model.band import drawn_offsets
from pinch.model.design import Design
from pinch.model.disturbances import Disturbances
from pinch.model.path_table import path_table
from pinch.problem import Problem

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
