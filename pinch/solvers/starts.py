"""Starting designs."""

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.channel import antenna_channels
from pinch.model.design import Design
from pinch.model.geometry import ROUNDING
from pinch.model.scenario import Scenario
from pinch.model.waveguide import guided_loss, shares_of, spaced_positions
from pinch.problem import Problem


def spread(problem: Problem, rng: np.random.Generator) -> Design:
    """Evenly along each waveguide."""
    antennas = problem.scenario.antennas
    return _along(problem, (np.arange(antennas) + 0.5) / antennas)


def random(problem: Problem, rng: np.random.Generator) -> Design:
    """Uniformly along each waveguide."""
    scenario = problem.scenario
    shape = scenario.waveguides, scenario.antennas
    return _along(problem, rng.random(shape))


def beside_random_users(problem: Problem, rng: np.random.Generator) -> FloatArray:
    """For each antenna, the position on its waveguide's line that is nearest to some user."""
    guides, antennas = problem.scenario.guides.packed_m.shape
    chosen = rng.choice(len(problem.users), (guides, antennas))
    return problem.sight.nearest_m[chosen, np.arange(guides)[:, None]]


def over_users(problem: Problem, served: IntArray) -> Design:
    """Waveguide n's antennas where user served[n] hears them best, and in phase there."""
    scenario, guides = problem.scenario, problem.scenario.guides
    grid = np.linspace(guides.start_m, guides.end_m, 129, axis=1)
    rows, loudness = np.arange(scenario.waveguides), guided_loss(scenario, grid)
    for k in set(served.tolist()):
        links = antenna_channels(
            scenario,
            problem.sight.of_user(k),
            grid,
            problem.design_error_m,
        )
        loudness[served == k] *= np.abs(links[0, guides.ports.first[served == k]]) ** 2
    return clustered(problem, served, grid[rows, loudness.argmax(axis=1)][:, None])


def clustered(problem: Problem, served: IntArray, centres_m: FloatArray) -> Design:
    """Waveguide n's antennas close together from centres_m[n] on, in phase at user served[n]."""
    scenario, guides, rows = problem.scenario, problem.scenario.guides, np.arange(len(served))
    along, distance = (part[served, rows] for part in problem.sight.geometry(centres_m))
    index = guides.ports.index[guides.ports.first, None]
    slope = np.abs(index * guides.sides(centres_m) + along / distance)
    period_m = scenario.wavelength_m / np.maximum(slope, 0.05)
    step_m = period_m * np.ceil(scenario.spacing_m / period_m)
    offsets_m = step_m * np.arange(scenario.antennas)
    overrun_m = np.maximum(centres_m + offsets_m[:, -1:] - guides.end_m[:, None], 0)
    return near(problem, centres_m + offsets_m - overrun_m)


def _along(problem: Problem, fractions: FloatArray) -> Design:
    start_m, end_m = (
        problem.scenario.guides.start_m[:, None],
        problem.scenario.guides.end_m[:, None],
    )
    return near(problem, start_m + fractions * (end_m - start_m))


def near(problem: Problem, wanted_m: FloatArray) -> Design:
    """Feasible positions near the wanted ones, an even split, and the best matched filter."""
    scenario = problem.scenario
    design = problem.design(valid_layout(scenario, wanted_m))
    if problem.fixed_beamformer is not None or problem.service.streams(problem) is not None:
        return design
    channels = scenario.guides.ports.sending(problem.channels(design))
    lengths = np.linalg.norm(channels, axis=1, keepdims=True)
    if not lengths.all():
        return design
    filters = channels / lengths
    best = np.abs(channels.conj() @ filters.T).min(axis=0).argmax()
    beamformer = problem.wiring.nearest(filters[best] * scenario.power_w**0.5)
    matched = design.with_beamformer(beamformer)
    if problem.backend.name == "broadcast":  # which tunes the beamformer next in any case
        return matched
    return max(design, matched, key=problem.value)


def valid_layout(scenario: Scenario, wanted_m: FloatArray) -> FloatArray:
    """Positions (N, M) near the wanted ones that keep to the waveguides, C2 and any sites."""
    positions = spaced_positions(scenario, wanted_m)
    if not scenario.has_sites:
        return positions
    return np.array([_at_sites(scenario, n, row) for n, row in enumerate(positions)])


def with_all_antennas(problem: Problem, design: Design) -> Design:
    """A design gets its missing antennas close by, and switched off if the split allows."""
    scenario, had = problem.scenario, design.positions
    if had.shape[1] == scenario.antennas:
        return design
    offsets_m = np.arange(scenario.antennas) * scenario.spacing_m
    is_tight = had[:, :1] + offsets_m[-1] > scenario.guides.end_m[:, None]
    positions = near(problem, had[:, :1] + np.where(is_tight, -1, 1) * offsets_m).positions.copy()
    for n, row in enumerate(had if had.shape[1] > 1 else ()):
        if len(more := with_free_places(scenario, n, row, scenario.antennas)) == scenario.antennas:
            positions[n] = more
    shares, nearest = (
        np.zeros(positions.shape),
        np.abs(positions[:, None] - had[..., None]).argmin(-1),
    )
    np.put_along_axis(shares, nearest, shares_of(scenario, had, design.power_ratios), axis=1)
    return problem.design(positions, shares, design.beamformer, design.variables)


def with_free_places(scenario: Scenario, n: int, taken_m: FloatArray, count: int) -> FloatArray:
    """These places on waveguide n, and others that keep clear of them: up to `count`, ascending."""
    guides, places_m = scenario.guides, taken_m
    offered_m = guides.sites_on(n)
    if not scenario.has_sites:
        offered_m = guides.start_m[n] + scenario.spacing_m * np.arange(3 * count)
    for place_m in offered_m[offered_m <= guides.end_m[n] + ROUNDING]:
        if len(places_m) == count:
            break
        if np.abs(places_m - place_m).min() >= scenario.spacing_m * (1 - ROUNDING):
            places_m = np.append(places_m, place_m)
    return np.sort(places_m)


def _at_sites(scenario: Scenario, n: int, wanted_m: FloatArray) -> FloatArray:
    """From the far end, the last site before each wanted position that leaves room for the rest."""
    sites, positions, limit_m = scenario.guides.sites_on(n), wanted_m.copy(), np.inf
    for m in reversed(range(scenario.antennas)):
        index = np.searchsorted(sites, min(wanted_m[m], limit_m), side="right") - 1
        positions[m] = max(sites[max(index, 0)], scenario.guides.packed_m[n, m])
        limit_m = positions[m] - scenario.spacing_m * (1 - ROUNDING)
    return positions
