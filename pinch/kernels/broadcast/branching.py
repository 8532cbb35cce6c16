"""A tighter bound for one antenna a waveguide: branch over where the antennas are.

In a box of positions, user k gets at most sum_n v_n A_kn, with A_kn its highest amplitude in the
box and v_n = |feed_n|. So for any weights mu, the weakest gets at most |A^T mu|. The boxes always
cover every design, so their highest bound is valid whenever the search stops.
"""

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model
from pinch.kernels.shadows import amplitude, highest_amplitude, visibility
from pinch.kernels.vectors import assign

WEIGHT_STEPS = 12


def branch(
    model: Model,
    weights: FloatArray,
    start: FloatArray,
    ceiling: float,
    boxes: int,
    tolerance: float,
) -> tuple[float, FloatArray]:
    """A bound on min_k |y_k| that is at most `ceiling`, and the best positions seen, (N,).

    It stops at `boxes`, or within the factor `tolerance` of what those positions would give with
    all phases aligned. `start` is a guess at them.
    """
    guides, users = model.waveguides, model.users
    low, high = np.empty((boxes, guides)), np.empty((boxes, guides))
    mu, upper, heap = np.empty((boxes, users)), np.empty(boxes), np.zeros(boxes, np.int64)
    amplitudes, best, centre = np.empty((boxes, guides, users)), start.copy(), start.copy()
    trial, pulls, spare = weights.copy(), np.empty(guides), np.empty((guides, users))
    reached = _reached(model, centre, spare, trial, pulls)
    for n in range(guides):
        low[0, n], high[0, n] = model.guides[n].start, model.guides[n].end
        _narrow(model, n, low[0], high[0], amplitudes[0])
    assign(mu[0], weights)
    upper[0], count = _balance(model, amplitudes[0], mu[0], pulls)[1], 1
    while count < boxes and min(upper[heap[0]], ceiling) > tolerance * reached:
        box = heap[0]
        n = _loosest(model, low[box], high[box], amplitudes[box], mu[box], centre)
        assign(trial, mu[box])
        value = _reached(model, centre, spare, trial, pulls)
        if value > reached:
            reached = value
            assign(best, centre)
        if n < 0:
            break
        assign(low[count], low[box])
        assign(high[count], high[box])
        assign(mu[count], mu[box])
        assign(amplitudes[count].reshape(-1), amplitudes[box].reshape(-1))
        high[box, n] = centre[n]
        low[count, n] = centre[n] + (1e-9 if len(model.sites) > 0 else 0.0)
        above = upper[box]
        for half in (box, count):
            _narrow(model, n, low[half], high[half], amplitudes[half])
            upper[half] = min(_balance(model, amplitudes[half], mu[half], pulls)[1], above)
        _reorder(heap, upper, count)
        count += 1
    return min(upper[heap[0]], ceiling), best


@kernel
def _narrow(
    model: Model, n: int, low: FloatArray, high: FloatArray, amplitudes: FloatArray
) -> None:
    """Shrink the box to waveguide n's sites, and fill that waveguide's amplitudes."""
    if len(model.sites) > 0:
        low[n] = model.sites[_sites_up_to(model, low[n] - 1e-12)]
        high[n] = model.sites[_sites_up_to(model, high[n] + 1e-12) - 1]
    for k in range(model.users):
        amplitudes[n, k] = highest_amplitude(model, n, k, low[n], high[n])


@inlined
def _sites_up_to(model: Model, x: float) -> int:
    low, high = 0, len(model.sites)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if model.sites[middle] <= x else (low, middle)
    return low


@kernel
def _loosest(
    model: Model,
    low: FloatArray,
    high: FloatArray,
    amplitudes: FloatArray,
    mu: FloatArray,
    centre: FloatArray,
) -> int:
    """Fill `centre`; return the waveguide whose range flatters the users most, or else -1."""
    loosest, most = -1, 0.0
    for n in range(model.waveguides):
        centre[n], excess = (low[n] + high[n]) / 2, 0.0
        if len(model.sites) > 0:
            centre[n] = model.sites[_sites_up_to(model, centre[n]) - 1]
        for k in range(model.users):
            here = amplitude(model, n, k, centre[n]) * visibility(model, n, k, centre[n], centre[n])
            excess += (mu[k] + 0.02) * (amplitudes[n, k] ** 2 - here**2)
        excess += 1e-12 * (high[n] - low[n])
        if high[n] - low[n] > 1e-6 and excess > most:
            loosest, most = n, excess
    return loosest


@kernel
def _reached(
    model: Model, positions: FloatArray, amplitudes: FloatArray, mu: FloatArray, pulls: FloatArray
) -> float:
    for n in range(model.waveguides):
        x = positions[n]
        for k in range(model.users):
            amplitudes[n, k] = amplitude(model, n, k, x) * visibility(model, n, k, x, x)
    return _balance(model, amplitudes, mu, pulls)[0]


@kernel
def _balance(
    model: Model, amplitudes: FloatArray, mu: FloatArray, pulls: FloatArray
) -> tuple[float, float]:
    """Lower and upper estimates of max_v min_k (A v)_k. Improves mu in place.

    Each step moves weight from the strongest user that has any to the weakest.
    """
    guides, lower, upper = model.waveguides, 0.0, np.inf
    for _ in range(WEIGHT_STEPS):
        norm = 0.0
        for n in range(guides):
            pulls[n] = 0.0 if model.feed_is_free else abs(model.guides[n].fixed_feed)
            for k in range(model.users if model.feed_is_free else 0):
                pulls[n] += mu[k] * amplitudes[n, k]
            norm += pulls[n] ** 2
        norm = np.sqrt(norm) if model.feed_is_free else 1.0
        weakest, strongest, lowest, highest = 0, 0, np.inf, -1.0
        for k in range(model.users):
            got = 0.0
            for n in range(guides):
                got += pulls[n] * amplitudes[n, k]
            if got < lowest:
                weakest, lowest = k, got
            if got > highest and mu[k] > 0:
                strongest, highest = k, got
        if not model.feed_is_free:
            return lowest, lowest
        lower, upper = max(lower, lowest / (norm + 1e-300)), min(upper, norm)
        if upper <= 1.0005 * lower or upper == 0:
            break
        distance = 1e-300
        for n in range(guides):
            distance += (amplitudes[n, strongest] - amplitudes[n, weakest]) ** 2
        moved = min((highest - lowest) / distance, mu[strongest])
        mu[strongest], mu[weakest] = mu[strongest] - moved, mu[weakest] + moved
    return lower, upper


@kernel
def _reorder(heap: IntArray, upper: FloatArray, count: int) -> None:
    """Restore the heap of `count` boxes after its top was lowered, then add box `count`."""
    i = 0
    while 2 * i + 1 < count:
        child = 2 * i + 1
        if child + 1 < count and upper[heap[child + 1]] > upper[heap[child]]:
            child += 1
        if upper[heap[child]] <= upper[heap[i]]:
            break
        heap[i], heap[child], i = heap[child], heap[i], child
    i, heap[count] = count, count
    while i > 0 and upper[heap[(i - 1) // 2]] < upper[heap[i]]:
        parent = (i - 1) // 2
        heap[i], heap[parent], i = heap[parent], heap[i], parent
