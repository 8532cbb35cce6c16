"""Under a free count, choose which antennas are on."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.sight import NUMBERS_AT_ONCE
from pinch.model.waveguide import guided_loss
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.moves import ranks_of, with_following_beamformer
from pinch.solvers.search import LastStep, Search
from pinch.solvers.starts import with_all_antennas, with_free_places

# Random choices to climb from, beside the design's own; fewer where one step would be large.
CLIMBS = 48
# Where the sites are few, all of them are on offer: up to this many for each antenna.
SITES_PER_ANTENNA = 4


def _other_counts(search: Search) -> Iterator[Design]:
    """Switch antennas off; and search anew with one, and with as many as stayed on."""
    problem, scenario, rng = search.problem, search.problem.scenario, search.run.rng
    if not scenario.switches_antennas:
        return
    yield (switched := best_switching(problem, search.design, search.effort.effort, rng))
    counts = (switched.power_ratios > 0).sum(axis=1)
    for count in sorted({1, *counts[counts < scenario.antennas][:2].tolist()}):
        fewer = scenario.changed(antennas=count, free_count=False)
        found = search.solve(replace(problem, scenario=fewer, lossier=None), Run(rng), False)
        yield with_all_antennas(problem, found)


ANTENNA_COUNT = LastStep("count", _other_counts)


def best_switching(
    problem: Problem, design: Design, effort: float, rng: np.random.Generator
) -> Design:
    """The best of many climbs, each of which switches one place at a time while that gains."""
    scenario, (guides, antennas) = problem.scenario, design.positions.shape
    places = _places(problem, design)
    size = places.shape[1]
    bare_links = problem.links(places)
    links = bare_links / np.sqrt(scenario.noise_w)[:, None, None]
    costs = 1 / guided_loss(scenario, places)
    work = places.size * len(problem.users) * (places.size if problem.service.needs else guides)
    climbs = min(math.ceil(CLIMBS * effort), NUMBERS_AT_ONCE // work + 1)
    is_on = rng.random((climbs, guides, size)).argsort(axis=-1) < rng.integers(
        1, antennas + 1, (climbs, guides, 1)
    )
    is_on[0] = (places[..., None] == design.positions[:, None]).any(axis=-1)
    flips = np.eye(places.size + 1, places.size, -1, bool).reshape(-1, guides, size)
    values, rising = np.full(climbs, -np.inf), np.arange(climbs)
    for _ in range(2 * places.size):
        options = (is_on[rising, None] ^ flips).reshape(-1, guides, size)
        counts = options.sum(axis=-1)
        ratios = options / ((options * costs).sum(axis=-1, keepdims=True) + 1e-300)
        channels = np.einsum(
            "cnm,knm->ckn", scenario.guides.ports.of_antennas(ratios) ** 0.5, links
        )
        found = ranks_of(problem, channels, design, Ensemble(scenario, places, ratios, bare_links))
        found[((counts == 0) | (counts > antennas)).any(axis=-1)] = -np.inf
        best = (found := found.reshape(len(rising), -1)).argmax(axis=1)
        is_on[rising], values[rising] = is_on[rising] ^ flips[best], found.max(axis=1)
        if not len(rising := rising[best > 0]):
            break
    return _design_of(problem, design, places, is_on[values.argmax()], rng)


def _places(problem: Problem, design: Design) -> FloatArray:
    """The design's own, and the free sites if they are few: (N, at least M), all clear by C2."""
    scenario = problem.scenario
    first, stop = scenario.guides.site_ranges()
    most = int((stop - first).max())
    stays = problem.service.needs or problem.reach_m is not None
    if stays or not 0 < most <= SITES_PER_ANTENNA * scenario.antennas:
        return design.positions
    rows = list(enumerate(design.positions))
    room = min(len(with_free_places(scenario, n, row, most)) for n, row in rows)
    return np.array([with_free_places(scenario, n, row, room) for n, row in rows])


def _design_of(
    problem: Problem, design: Design, places: FloatArray, is_on: BoolArray, rng: np.random.Generator
) -> Design:
    """With the antennas that are off parked on unused places, and the beamformer tuned."""
    kept = np.sort(np.argsort(~is_on, axis=1, kind="stable")[:, : problem.scenario.antennas])
    positions, shares = (np.take_along_axis(one, kept, 1) for one in (places, is_on.astype(float)))
    found = problem.design(positions, shares, design.beamformer, design.variables)
    found = with_following_beamformer(problem, found)
    if problem.fixed_beamformer is not None:
        return found
    (tuned,) = problem.backend.adapt(problem, problem.arguments(found), rng)
    return max(found, found.with_beamformer(tuned), key=problem.value)
