"""Under a free count, choose which antennas are on."""

import math

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.model.channel import Placed
from pinch.model.design import Design
from pinch.model.sight import NUMBERS_AT_ONCE
from pinch.model.waveguide import guided_loss
from pinch.problem import Problem
from pinch.solvers.searches.base import followed, values_following
from pinch.solvers.starts import with_free_places

# Random choices to climb from, beside the design's own; fewer where one step would be large.
CLIMBS = 48
# Where the sites are few, all of them are on offer: up to this many for each antenna.
SITES_PER_ANTENNA = 4


def switched(problem: Problem, design: Design, effort: float, rng: np.random.Generator) -> Design:
    """The best of many climbs, each of which switches one place at a time while that gains."""
    scenario, (guides, antennas) = problem.scenario, design.positions.shape
    places = _places(problem, design)
    size = places.shape[1]
    links = problem.links(places) / np.sqrt(scenario.noise_w)[:, None, None]
    costs = 1 / guided_loss(scenario, places)
    work = places.size * len(problem.users) * (places.size if problem.machinery.needs else guides)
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
        channels = np.einsum("cnm,knm->ckn", np.sqrt(ratios), links)
        placed = Placed(places, ratios, problem.links(places)) if problem.machinery.needs else None
        found = np.nan_to_num(values_following(problem, channels, design, placed), nan=-np.inf)
        found[((counts == 0) | (counts > antennas)).any(axis=-1)] = -np.inf
        best = (found := found.reshape(len(rising), -1)).argmax(axis=1)
        is_on[rising], values[rising] = is_on[rising] ^ flips[best], found.max(axis=1)
        if not len(rising := rising[best > 0]):
            break
    return _built(problem, design, places, is_on[values.argmax()], rng)


def _places(problem: Problem, design: Design) -> FloatArray:
    """The design's own, and the free sites if they are few: (N, at least M), all clear by C2."""
    scenario = problem.scenario
    first, stop = scenario.guides.site_ranges()
    most = int((stop - first).max())
    if problem.machinery.needs or not 0 < most <= SITES_PER_ANTENNA * scenario.antennas:
        return design.positions
    rows = list(enumerate(design.positions))
    room = min(len(with_free_places(scenario, n, row, most)) for n, row in rows)
    return np.array([with_free_places(scenario, n, row, room) for n, row in rows])


def _built(
    problem: Problem, design: Design, places: FloatArray, is_on: BoolArray, rng: np.random.Generator
) -> Design:
    """With the antennas that are off parked on unused places, and the beamformer tuned."""
    kept = np.sort(np.argsort(~is_on, axis=1, kind="stable")[:, : problem.scenario.antennas])
    positions, shares = (np.take_along_axis(one, kept, 1) for one in (places, is_on.astype(float)))
    found = followed(
        problem, problem.design(positions, shares, design.beamformer, design.variables)
    )
    if problem.fixed_beamformer is not None:
        return found
    channels = problem.channels(found)[None]
    tuned = problem.serving(found).adapted(problem, channels, found.beamformer, rng)[0]
    return max(found, found.with_beamformer(tuned), key=problem.value)
