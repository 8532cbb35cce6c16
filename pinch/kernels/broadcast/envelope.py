"""The upper bound: find good weights mu on a grid, then certify the bound for them."""

from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.elementary import coherence
from pinch.kernels.jit import allocating, integer, kernel
from pinch.kernels.model import PROPORTIONAL, Model
from pinch.kernels.vectors import argmax, assign, smallest

STEPS = 300
# An interval is fine enough once its curvature term is this small a part of its value.
PRECISION = 1e-6
# A stretch of a waveguide. The envelope there is at most `upper`, of which `slack` is curvature.
INTERVAL = np.dtype(
    [(name, np.int64) for name in ("first_cell", "last_cell")]
    + [(name, np.float64) for name in ("start", "stop", "upper", "slack")]
)


def envelope_weights(model: Model) -> tuple[FloatArray, FloatArray]:
    """Weights mu (K,) that about minimize the bound, and the envelope for them, (N, points).

    Exponentiated subgradient descent. Any weights give a valid bound; these make it tight.
    """
    amplitude = _amplitude_grid(model)
    guides, users, points = amplitude.shape
    weights = np.full(users, 1 / users)
    tried, best, best_value = weights.copy(), weights.copy(), np.inf
    envelope, gradient = np.empty((guides, points)), np.empty(users)
    for step in range(STEPS if users > 1 else 0):
        gradient.fill(0)
        _weigh(amplitude, weights, envelope)
        for n in range(guides):
            peak = argmax(envelope[n])
            pull = envelope[n, peak] if model.feed_is_free else abs(model.fixed_feed[n])
            for k in range(users):
                gradient[k] += pull * amplitude[n, k, peak]
        assign(tried, weights)
        value = _descend(weights, gradient, 6 * 0.02 ** (step / STEPS) if step > 8 else 1.0)
        if value < best_value:
            best_value = value
            assign(best, tried)
    _weigh(amplitude, best, envelope)
    return best, envelope


def eigenvalue_weights(channels: ComplexArray) -> FloatArray:
    """Weights, in any unit, that about minimize lambda_max(sum_k mu_k g_k g_k^H).

    g_k is row k of `channels`.
    """
    users, size = channels.shape
    weights, gradient = np.full(users, 1 / users), np.empty(users)
    mean = np.zeros(users)
    vector, image = np.empty(size, np.complex128), np.empty(size, np.complex128)
    for step in range(STEPS):
        # The power method, from the last vector. The nudge lets it notice a crossing eigenvalue.
        for i in range(size):
            nudge = complex(np.cos((i + 1) * step), np.sin((i + 1) * (i + step)))
            vector[i] = vector[i] + 0.3 * nudge if step else 1 + 0.3 * nudge
        for _ in range(8):
            for i in range(size):
                image[i] = 0
            for k in range(users):
                product = 0j
                for i in range(size):
                    product += channels[k, i].conjugate() * vector[i]
                gradient[k] = product.real**2 + product.imag**2
                for i in range(size):
                    image[i] += channels[k, i] * (product * weights[k])
            total = 1e-300
            for i in range(size):
                total += image[i].real ** 2 + image[i].imag ** 2
            for i in range(size):
                vector[i] = image[i] * (1 / np.sqrt(total))
        _descend(weights, gradient, 0.4 * 0.1 ** (step / STEPS))
        # Where two eigenvalues meet, the iterates zigzag around the optimum.
        for k in range(users):
            mean[k] += weights[k] if step > 3 * STEPS // 4 else 0.0
    return mean


@kernel
def _descend(weights: FloatArray, gradient: FloatArray, rate: float) -> float:
    """One multiplicative step on the simplex; returns weights . gradient from before it."""
    value = total = 0.0
    for k in range(len(weights)):
        value += weights[k] * gradient[k]
    for k in range(len(weights)):
        change = rate * (1 - gradient[k] / (value + 1e-300))
        weights[k] = max(weights[k] * np.exp(min(change, 1.0)), 1e-6)
        total += weights[k]
    for k in range(len(weights)):
        weights[k] /= total
    return value


@allocating
def _amplitude_grid(model: Model) -> FloatArray:
    """a_kn(x) at steps of about an eighth of the nearest user's offset, (N, K, points)."""
    nearest = np.sqrt(smallest(model.offset_squared.reshape(-1)))
    points = 16 * int(min(max(model.length / nearest / 2, 4), 24))
    amplitude = np.empty((model.waveguides, model.users, points))
    step = model.length / (points - 1)
    loss = np.empty(points)
    for i in range(points):
        loss[i] = np.exp(-model.attenuation * i * step)
    for n in range(model.waveguides):
        for k in range(model.users):
            user_x, offset, gain = model.user_x[k], model.offset_squared[n, k], model.gain[k]
            for i in range(points):
                along = i * step - user_x
                inverse = 1 / np.sqrt(along * along + offset)
                kept = coherence(model.jitter, model.effective_index + along * inverse)
                amplitude[n, k, i] = gain * loss[i] * inverse * max(kept, 1e-30)
    return amplitude


@kernel
def _weigh(amplitude: FloatArray, weights: FloatArray, envelope: FloatArray) -> None:
    for n in range(amplitude.shape[0]):
        for i in range(amplitude.shape[2]):
            envelope[n, i] = 0
        for k in range(amplitude.shape[1]):
            weight = weights[k]
            for i in range(amplitude.shape[2]):
                envelope[n, i] += weight * amplitude[n, k, i]


def certified_bound(model: Model, weights: FloatArray) -> float:
    """A true upper bound on min_k |y_k|^2, for any weights that sum to 1."""
    total = 0.0
    for n in range(model.waveguides):
        peaks = _cell_peaks(model, weights, n)
        reach = 0.0
        for m in range(model.antennas):
            # Both descend, which is the pairing with the largest sum.
            partner = model.split_amplitudes[m] if model.split == PROPORTIONAL else peaks[m]
            reach += partner * peaks[m]
        if model.split != PROPORTIONAL:
            reach = np.sqrt(reach)
        total += reach * (reach if model.feed_is_free else abs(model.fixed_feed[n]))
    return total if model.feed_is_free else total * total


@allocating
def _cell_peaks(model: Model, weights: FloatArray, n: int) -> FloatArray:
    """Upper estimates of the envelope in its M highest cells, descending.

    A cell is one site, or a stretch just shorter than the minimum spacing, so it holds at most
    one antenna. Best-first branch and bound.
    """
    width = model.spacing * (1 - 2e-6)
    has_sites = len(model.sites) > 0
    cells = len(model.sites) if has_sites else int(model.length / width) + 1
    intervals = np.empty(64, INTERVAL)
    _bound_interval(model, weights, n, intervals[0], integer(0), cells - 1, 0.0, model.length)
    count, found, peaks = 1, 0, np.zeros(model.antennas)
    while found < model.antennas:
        top = intervals[0]
        for i in range(count):
            if intervals[i].upper > top.upper:
                top = intervals[i]
        first, last, start, stop = top.first_cell, top.last_cell, top.start, top.stop
        if top.upper < 0:
            break
        if first == last and top.slack <= PRECISION * top.upper:
            peaks[found] = top.upper
            found += 1
            for i in range(count):
                if intervals[i].first_cell == first:
                    intervals[i].upper = -1.0
            continue
        if first == last:
            left_last, right_first, cut = first, first, (start + stop) / 2
        else:
            left_last = (first + last) // 2
            right_first = left_last + 1
            cut = min(right_first * width, model.length)
        _bound_interval(model, weights, n, top, first, left_last, start, cut)
        _bound_interval(model, weights, n, intervals[count], right_first, last, cut, stop)
        count += 1
        if count == len(intervals):
            full, intervals = intervals, np.empty(2 * count, INTERVAL)
            for i in range(count):
                intervals[i] = full[i]
    return peaks


@kernel
def _bound_interval(
    model: Model,
    weights: FloatArray,
    n: int,
    interval: Any,
    first: int,
    last: int,
    start: float,
    stop: float,
) -> None:
    """The envelope is at most its larger end plus (h^2 / 8) max(-E''), and -a'' <= a / r^2."""
    if len(model.sites) > 0:
        start, stop = model.sites[first], model.sites[last]
    left = right = curvature = 0.0
    for k in range(model.users):
        weight, offset = weights[k] * model.gain[k], model.offset_squared[n, k]
        before, after = start - model.user_x[k], stop - model.user_x[k]
        gap = max(before, -after, 0.0)
        nearest = gap * gap + offset
        left += weight / np.sqrt(before * before + offset)
        right += weight / np.sqrt(after * after + offset)
        curvature += weight / (nearest * np.sqrt(nearest))
    loss = np.exp(-model.attenuation * start)
    interval.first_cell, interval.last_cell, interval.start, interval.stop = (
        first,
        last,
        start,
        stop,
    )
    interval.slack = loss * curvature * (stop - start) * (stop - start) / 8
    interval.upper = max(left * loss, right * np.exp(-model.attenuation * stop)) + interval.slack
