"""Starting designs."""

from collections.abc import Callable

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.geometry import ROUNDING
from pinch.model.scenario import Scenario
from pinch.model.waveguide import spaced_positions
from pinch.problem import Problem


def aligned(problem: Problem, rng: np.random.Generator) -> Design:
    """At the peak of the bound's envelope, spaced so that phases agree at the weakest user."""
    compiled, bound = load("broadcast"), problem.bound
    model = compiled.model_of(problem)
    return _complete(problem, compiled.aligned_positions(model, bound.weights, bound.envelope))


def spread(problem: Problem, rng: np.random.Generator) -> Design:
    """Evenly along each waveguide."""
    scenario = problem.scenario
    row = (np.arange(scenario.antennas) + 0.5) * scenario.length_m / scenario.antennas
    return _complete(problem, np.tile(row, (scenario.waveguides, 1)))


def random(problem: Problem, rng: np.random.Generator) -> Design:
    """Uniformly along each waveguide."""
    scenario = problem.scenario
    shape = scenario.waveguides, scenario.antennas
    return _complete(problem, rng.uniform(0, scenario.length_m, shape))


STARTS: dict[str, Callable[[Problem, np.random.Generator], Design]] = {
    "aligned": aligned,
    "spread": spread,
    "random": random,
}


def _complete(problem: Problem, wanted_m: FloatArray) -> Design:
    """Feasible positions near the wanted ones, an even split, and the best matched filter."""
    scenario = problem.scenario
    positions = spaced_positions(scenario, wanted_m)
    if scenario.has_sites:
        positions = np.array([_at_sites(scenario, row) for row in positions])
    design = problem.design(positions)
    if problem.fixed_beamformer is not None:
        return design
    channels = problem.channels(design)
    lengths = np.linalg.norm(channels, axis=1, keepdims=True)
    if not lengths.all():
        return design
    filters = channels / lengths
    best = np.abs(channels.conj() @ filters.T).min(axis=0).argmax()
    return Design(design.positions, design.power_ratios, filters[best] * scenario.power_w**0.5)


def _at_sites(scenario: Scenario, wanted_m: FloatArray) -> FloatArray:
    """From the far end, the last site before each wanted position that leaves room for the rest."""
    sites, positions, limit_m = scenario.site_positions_m, wanted_m.copy(), np.inf
    for m in reversed(range(scenario.antennas)):
        index = np.searchsorted(sites, min(wanted_m[m], limit_m), side="right") - 1
        positions[m] = max(sites[max(index, 0)], scenario.packed_positions_m[m])
        limit_m = positions[m] - scenario.spacing_m * (1 - ROUNDING)
    return positions
