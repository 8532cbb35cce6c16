"""Plan where slow antennas should be in each slot, by the sizes of the links alone.

Phases turn with every millimetre, so a coarse plan cannot follow them. It takes them from each
slot's free design, and leaves the antennas a margin in which to set them right afterward.
"""

import math
from dataclasses import replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.waveguide import guided_loss
from pinch.solvers import moves
from pinch.solvers.merits import rough_ranks
from pinch.solvers.starts import valid_layout
from pinch.solvers.time.course import Course, path_of
from pinch.solvers.time.programming import best_places

# The places on offer to an antenna. The plan of a lone one is exact, and so worth many more.
PLACES, PLACES_IF_LONE, MOST_IN_ALL = 96, 4000, 10_000_000
MARGIN_WAVELENGTHS = 3


def is_lone(course: Course) -> bool:
    """Whether there is one antenna on one port, so that no phase matters."""
    scenario = course.motion.scenario
    return scenario.ports * scenario.antennas == 1


def planned_path(
    course: Course, like: FloatArray | None = None, in_clusters: bool = False
) -> FloatArray:
    """A path within the speed limit, (T, N, M). One antenna at a time gets its best one.

    like: the layout that the others have until it is their turn. By default they stand in one
        cluster on each waveguide, whose path is planned first.
    in_clusters: they stay so.
    """
    scenario, motion = course.motion.scenario, course.motion
    if not (is_lone(course) or scenario.has_sites):
        margin_m = min(motion.reach_m / 2, MARGIN_WAVELENGTHS * scenario.wavelength_m)
        motion = replace(motion, reach_m=motion.reach_m - margin_m)
    start_m, (guides, antennas) = motion.start_m, scenario.guides.packed_m.shape
    path = path_of(course.free)

    def made_valid() -> FloatArray:
        return motion.pursuit(np.array([valid_layout(scenario, layout) for layout in path]))

    if like is not None:
        path[:] = like
    elif not is_lone(course):
        for n in [*range(guides)] * min(guides, 2):
            path[:, n] = _best_path(course, path, n, slice(None), motion.reach_m, None)[:, None]
        path = made_valid()
    if in_clusters and antennas > 1:
        return path
    for n, m in np.ndindex(guides, antennas):
        own_start_m = None if start_m is None else start_m[n, m]
        path[:, n, m] = _best_path(course, path, n, slice(m, m + 1), motion.reach_m, own_start_m)
    return made_valid()  # which sorts them: where two paths cross, the antennas trade them


def _best_path(
    course: Course, path: FloatArray, n: int, moved: slice, reach_m: float, start_m: float | None
) -> FloatArray:
    """For these antennas of waveguide n together, with all others on their path; (T,)."""
    places_m, reaches_m = _places(course, n, reach_m, start_m)
    ranks = [_ranks(course, t, layout, n, moved, places_m) for t, layout in enumerate(path)]
    each_m = np.broadcast_to(places_m, (len(path), len(places_m)))
    return places_m[best_places(course.merits(ranks), each_m, reaches_m, start_m)]


def _places(
    course: Course, n: int, reach_m: float, start_m: float | None
) -> tuple[FloatArray, FloatArray]:
    """The places on offer, and the reach before each slot.

    A move is a whole number of the grid's steps. Where it is less than one, the antenna saves up
    its reach for a step every few slots.
    """
    scenario, slots = course.motion.scenario, len(course.problems)
    low_m, high_m = scenario.guides.start_m[n], scenario.guides.end_m[n]
    count = max(min(PLACES_IF_LONE, MOST_IN_ALL // slots), PLACES) if is_lone(course) else PLACES
    reaches_m, sites_m = np.full(slots, reach_m), scenario.guides.sites_on(n)
    if 0 < len(sites_m) <= 2 * count:
        return sites_m if start_m is None else np.union1d(sites_m, start_m), reaches_m
    if start_m is not None:
        low_m, high_m = (
            max(low_m, start_m - slots * reach_m),
            min(high_m, start_m + slots * reach_m),
        )
    if not (step_m := (high_m - low_m) / count):
        return np.array([low_m]), reaches_m
    if reach_m >= step_m:
        step_m = reach_m / math.ceil(reach_m / step_m - 1e-9)
    elif slots * reach_m >= step_m:
        every = math.ceil(step_m / reach_m)
        step_m = every * reach_m
        reaches_m = np.where(np.arange(slots) % every == every // 2, step_m, 0.0)
    anchor_m = low_m if start_m is None else start_m
    first, last = (low_m - anchor_m) / step_m, (high_m - anchor_m) / step_m
    steps = np.arange(math.ceil(first - 1e-9), math.floor(last + 1e-9) + 1)
    return np.unique(np.clip([*anchor_m + step_m * steps, low_m, high_m], low_m, high_m)), reaches_m


def _ranks(
    course: Course, t: int, layout: FloatArray, n: int, moved: slice, places_m: FloatArray
) -> FloatArray:
    """Slot t's value with those antennas at each place, and each user given its best shares."""
    problem, free = course.problems[t], course.free[t]
    scenario, ports = problem.scenario, problem.scenario.guides.ports
    gains = np.abs(problem.links(layout)) ** 2 * ports.of_antennas(guided_loss(scenario, layout))
    gains = np.tile(gains, (len(places_m), 1, 1, 1))
    losses = np.exp(-2 * scenario.attenuation_per_m * np.abs(places_m - scenario.guides.feed_m[n]))
    there = np.abs(moves.bare_links_along(problem, n, places_m)) ** 2 * losses[:, None, None]
    gains[:, :, ports.of_waveguide(n), moved] = there[..., None]
    gains /= scenario.noise_w[:, None, None]
    sizes, phases = np.sqrt(gains.sum(axis=-1)), np.exp(1j * np.angle(problem.channels(free)))
    keywords = problem.evaluator.keywords(free.variables)
    if "links" in problem.service.needs:
        keywords["links"] = gains * (phases / (sizes + 1e-300))[..., None]
    if "positions" in problem.service.needs:
        keywords["positions"] = np.tile(layout, (len(places_m), 1, 1))
        keywords["positions"][:, n, moved] = places_m[:, None]
    return rough_ranks(problem, free, sizes * phases, keywords)
