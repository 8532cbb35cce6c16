"""Places for an antenna that a scan for agreeing phases passes over."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.jit import kernel
from pinch.kernels.model import Model
from pinch.kernels.randomness import Random
from pinch.kernels.reach import is_in_reach, reach_of
from pinch.kernels.shadows import EDGE, best_place, has_shadows


@kernel
def random_place(model: Model, n: int, m: int, seats: FloatArray, rng: Random) -> float:
    """At random: a shadow's edge, a user's best place, tight beside one of `seats`, the feed, or
    anywhere. It is a site where there are sites, and -1 if it falls off the waveguide. A place that
    antenna m cannot reach gives way to one that it can.
    """
    guide, kind, k = model.guides[n], rng.random(), int(rng.random() * model.users)
    x = guide.start + rng.random() * (guide.end - guide.start)
    side = 1.0 if rng.random() < 0.5 else -1.0
    if has_shadows(model) and rng.random() < 0.5:
        count = 0
        for s in range(model.shadows.shape[2]):
            count += model.shadows[n, k, s].start < np.inf
        shadow = model.shadows[n, k, int(rng.random() * count)]
        x = shadow.stop + EDGE if side > 0 else shadow.start - EDGE
    elif kind < 0.35:
        x = min(max(best_place(model, n, k), guide.start), guide.end)
    elif kind < 0.7:
        neighbour = seats[int(rng.random() * len(seats))]
        x = neighbour + side * model.spacing if neighbour >= 0 else x
    elif kind < 0.8:
        x = guide.feed_x
    if not is_in_reach(model, n, m, x):
        low, high = reach_of(model, n, m)
        x = low + rng.random() * (high - low)
    return nearest_site(model, n, x, side > 0) if guide.start <= x <= guide.end else -1.0


@kernel
def nearest_site(model: Model, n: int, x: float, upward: bool) -> float:
    """The site at x, or the next one on the given side; x itself where there are no sites."""
    if len(model.sites) == 0:
        return x
    low, high = model.guides[n].first_site, model.guides[n].site_stop - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if model.sites[middle] <= x else (low, middle)
    return float(
        model.sites[high if (upward and model.sites[low] < x) or model.sites[high] <= x else low]
    )
