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
    return near(problem, compiled.aligned_positions(model, bound.weights, bound.envelope))


def spread(problem: Problem, rng: np.random.Generator) -> Design:
    """Evenly along each waveguide."""
    antennas = problem.scenario.antennas
    return _along(problem, (np.arange(antennas) + 0.5) / antennas)


def random(problem: Problem, rng: np.random.Generator) -> Design:
    """Uniformly along each waveguide."""
    scenario = problem.scenario
    shape = scenario.waveguides, scenario.antennas
    return _along(problem, rng.random(shape))


STARTS: dict[str, Callable[[Problem, np.random.Generator], Design]] = {
    "aligned": aligned,
    "spread": spread,
    "random": random,
}


def _along(problem: Problem, fractions: FloatArray) -> Design:
    start_m, end_m = (
        problem.scenario.guides.start_m[:, None],
        problem.scenario.guides.end_m[:, None],
    )
    return near(problem, start_m + fractions * (end_m - start_m))


def near(problem: Problem, wanted_m: FloatArray) -> Design:
    """Feasible positions near the wanted ones, an even split, and the best matched filter."""
    scenario = problem.scenario
    positions = spaced_positions(scenario, wanted_m)
    if scenario.has_sites:
        positions = np.array([_at_sites(scenario, n, row) for n, row in enumerate(positions)])
    design = problem.design(positions)
    if problem.fixed_beamformer is not None:
        return design
    channels = problem.channels(design)
    lengths = np.linalg.norm(channels, axis=1, keepdims=True)
    if not lengths.all():
        return design
    filters = channels / lengths
    best = np.abs(channels.conj() @ filters.T).min(axis=0).argmax()
    beamformer = problem.wiring.nearest(filters[best] * scenario.power_w**0.5)
    return Design(design.positions, design.power_ratios, beamformer)


def _at_sites(scenario: Scenario, n: int, wanted_m: FloatArray) -> FloatArray:
    """From the far end, the last site before each wanted position that leaves room for the rest."""
    sites, positions, limit_m = scenario.guides.sites_on(n), wanted_m.copy(), np.inf
    for m in reversed(range(scenario.antennas)):
        index = np.searchsorted(sites, min(wanted_m[m], limit_m), side="right") - 1
        positions[m] = max(sites[max(index, 0)], scenario.guides.packed_m[n, m])
        limit_m = positions[m] - scenario.spacing_m * (1 - ROUNDING)
    return positions
