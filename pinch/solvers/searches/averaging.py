"""Raise a broadcast design's mean rate over a sample of the scenario's disturbances."""

from collections.abc import Sequence

import numpy as np

from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.disturbances import Disturbances
from pinch.model.system import System

# Few draws would let the search fit their phases, and many would leave no time to search.
FEWEST_DRAWS, MOST_DRAWS, LINKS = 48, 256, 8000
TRIALS_PER_WAVEGUIDE = 250


def averaged(system: System, starts: Sequence[Design], rng: np.random.Generator) -> list[Design]:
    """A design from each start. Fading is left out of the sample, as no position changes it."""
    scenario, compiled = system.scenario, load("robust")
    antennas = scenario.waveguides * scenario.antennas
    draws = min(max(LINKS // (len(system.users) * antennas), FEWEST_DRAWS), MOST_DRAWS)
    model = compiled.model_in_sight(system, Disturbances(scenario, system.users, rng).sights(draws))
    errors_m = scenario.position_error_m * rng.normal(size=(draws, antennas))
    found = []
    for start in starts:
        state = compiled.state_of(system, model, start)
        compiled.search(model, state, errors_m, TRIALS_PER_WAVEGUIDE * scenario.waveguides, rng)
        found.append(compiled.design_of(system, model, state))
    return found
