"""Starts for plain broadcast, from a compiled search for its mean rate.

Where all must hear one stream, good places are rare. The kernel tries several times as many as the
general search could in the same time.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pinch.kernels.cache import load
from pinch.model.band import drawn_offsets
from pinch.model.design import Design
from pinch.model.path_table import path_table
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.fast import FastSolver
from pinch.solvers.starts import near

# Few draws would let the search fit their phases, and many would leave no time to search.
FEWEST_DRAWS, MOST_DRAWS, LINKS = 48, 256, 2000
TRIALS_PER_WAVEGUIDE = 250
FREQUENCIES, FREQUENCIES_PER_DRAW = 48, 4
MOST_CUBICS = 100_000


def compiled_starts(problem: Problem, nominal: Design, rng: np.random.Generator) -> list[Design]:
    """None unless the problem is a plain broadcast in all but name, under built-in disturbances."""
    plain, scenario = problem.equivalent or problem, problem.scenario
    is_held = problem.fixed_positions is not None or problem.reach_m is not None
    is_free = not is_held and problem.wiring == Wiring()
    if plain.backend.name != "broadcast" or scenario.disturbance is not None or not is_free:
        return []
    strongest = nominal.power_ratios.argmax(axis=1)[:, None]
    centres_m = np.take_along_axis(nominal.positions, strongest, axis=1)
    compact = near(plain.narrowband, np.repeat(centres_m, scenario.antennas, axis=1))
    if scenario.position_error_m:  # which cost least where the phase turns slowly
        blurred = replace(plain.narrowband, design_error_m=scenario.position_error_m)
        nominal = FastSolver().solve(blurred, Run(rng))
    if not scenario.adaptive_beamformer or problem.fixed_beamformer is not None:
        return _averaged(plain, [nominal, nominal, compact, compact], rng)
    # A beamformer that adapts has use for every waveguide, so keep them all fed.
    even = np.full(scenario.waveguides, scenario.waveguides**-0.5, complex)
    all_fed = _averaged(replace(plain, fixed_beamformer=even), [nominal, compact], rng)
    return [*_averaged(plain, [compact], rng), *all_fed]


def _averaged(problem: Problem, starts: Sequence[Design], rng: np.random.Generator) -> list[Design]:
    """A design from each start. Fading is left out, as no position changes it."""
    scenario, compiled = problem.scenario, load("robust")
    antennas = scenario.waveguides * scenario.antennas
    draws = min(max(LINKS // (len(problem.users) * antennas), FEWEST_DRAWS), MOST_DRAWS)
    offsets = np.zeros((draws, 1))
    if scenario.bandwidth_hz:
        shape = (draws // 2, FREQUENCIES_PER_DRAW) if scenario.is_disturbed else (1, FREQUENCIES)
        offsets = np.array([drawn_offsets(shape[1], rng) for _ in range(shape[0])])
    (rooms,) = problem.disturbances(rng, is_stratified=True).rooms(len(offsets))
    seen = rooms.seen.repeated(offsets.shape[1])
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
