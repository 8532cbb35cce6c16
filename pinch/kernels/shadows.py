"""What obstacles hide, and the amplitude that a waveguide can offer a user in spite of them."""

import numpy as np

from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model

# An antenna at a shadow's edge keeps this far from it, in metres, so that rounding cannot hide it.
EDGE = 1e-7


@inlined
def has_shadows(model: Model) -> bool:
    return bool(model.shadows.shape[2] > 0)


@inlined
def has_paths(model: Model) -> bool:
    return bool(model.paths.shape[3] > 0)


@inlined
def visibility(model: Model, n: int, k: int, low: float, high: float) -> float:
    """The most of its amplitude that a link to user k keeps, anywhere from `low` to `high`."""
    kept = 1.0
    for s in range(model.shadows.shape[2]):
        shadow = model.shadows[n, k, s]
        if shadow.start <= low and high <= shadow.stop:
            kept = model.shade
    return kept


@kernel
def smooth_piece(model: Model, n: int, x: float) -> tuple[float, float]:
    """How far from x an antenna can slide without passing the feed or a shadow's edge."""
    guide = model.guides[n]
    low, high = (
        (guide.feed_x, guide.end) if x >= guide.feed_x else (guide.start, guide.feed_x - EDGE)
    )
    for k in range(model.shadows.shape[1] if has_shadows(model) else 0):
        for s in range(model.shadows.shape[2]):
            shadow = model.shadows[n, k, s]
            if x < shadow.start:
                high = min(high, shadow.start - EDGE)
                break
            if x > shadow.stop:
                low = max(low, shadow.stop + EDGE)
            else:
                low, high = max(low, shadow.start + EDGE), min(high, shadow.stop - EDGE)
    return min(low, x), max(high, x)


@kernel
def _ceiling(model: Model, n: int, k: int, low: float, high: float) -> float:
    """The most that a_kn can be from `low` to `high`, where it is a sum over paths."""
    guide, steps, highest = model.guides[n], model.ceilings.shape[2], 0.0
    step = model.paths.shape[2] / (guide.cells_per_m * steps)
    first = min(max(int((low - guide.origin) / step), 0), steps - 1)
    for i in range(first, min(max(int((high - guide.origin) / step), first), steps - 1) + 1):
        start, stop = max(guide.origin + i * step, low), min(guide.origin + (i + 1) * step, high)
        travelled = max(start - guide.feed_x, guide.feed_x - stop, 0.0)
        ceiling = model.ceilings[n, k % model.ceilings.shape[1], i]
        highest = max(highest, ceiling * np.exp(-model.attenuation * travelled))
    return float(highest * model.gain[k])


@inlined
def amplitude(model: Model, n: int, k: int, x: float) -> float:
    """a_kn(x) in an open room; with paths, their ceiling."""
    if has_paths(model):
        return _ceiling(model, n, k, x, x)
    loss = np.exp(-model.attenuation * abs(x - model.guides[n].feed_x))
    return float(
        model.gain[k] * loss / np.sqrt((x - model.user_x[n, k]) ** 2 + model.offset_squared[n, k])
    )


@inlined
def best_place(model: Model, n: int, k: int) -> float:
    """The local maximum of a_kn near the user, where it has one. The only other is the feed."""
    feed_x, offset = model.guides[n].feed_x, model.offset_squared[n, k]
    root = np.sqrt(max(1 - 4 * model.attenuation**2 * offset, 0.0))
    short = min(2 * model.attenuation * offset / (1 + root), abs(model.user_x[n, k] - feed_x))
    return float(model.user_x[n, k] - (short if model.user_x[n, k] > feed_x else -short))


@kernel
def highest_amplitude(model: Model, n: int, k: int, low: float, high: float) -> float:
    """The maximum of a_kn from `low` to `high`, with the shadows."""
    if has_paths(model):
        return _ceiling(model, n, k, low, high)
    highest = _highest_in_the_open(model, n, k, low, high)
    if not has_shadows(model):
        return highest
    highest *= model.shade
    for s in range(model.shadows.shape[2]):
        shadow = model.shadows[n, k, s]
        if shadow.start > high:
            break
        if shadow.start > low:
            highest = max(highest, _highest_in_the_open(model, n, k, low, shadow.start))
        if shadow.stop >= high:
            return highest
        low = max(low, shadow.stop)
    return max(highest, _highest_in_the_open(model, n, k, low, high))


@kernel
def _highest_in_the_open(model: Model, n: int, k: int, low: float, high: float) -> float:
    """The ends count too: clipping the two maxima to the interval reaches whichever matters."""
    near_feed = min(max(model.guides[n].feed_x, low), high)
    near_user = min(max(best_place(model, n, k), low), high)
    return max(amplitude(model, n, k, near_feed), amplitude(model, n, k, near_user))
