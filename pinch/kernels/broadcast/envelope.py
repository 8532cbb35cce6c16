"""The upper bound: find good weights mu on a grid, then certify the bound for them."""

from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.elementary import coherence
from pinch.kernels.jit import allocating, integer, kernel
from pinch.kernels.model import PROPORTIONAL, Model, record
from pinch.kernels.shadows import has_paths, has_shadows, highest_amplitude, visibility
from pinch.kernels.vectors import argmax, assign, descend, smallest

STEPS = 300
# An interval is fine enough once its curvature term is this small a part of its value.
PRECISION = 1e-6
# A stretch of a waveguide. The envelope there is at most `upper`, of which `slack` is curvature.
INTERVAL = record(first_cell=int, last_cell=int, start=float, stop=float, upper=float, slack=float)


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
            pull = envelope[n, peak] if model.feed_is_free else abs(model.guides[n].fixed_feed)
            for k in range(users):
                gradient[k] += pull * amplitude[n, k, peak]
        assign(tried, weights)
        value = descend(weights, gradient, 6 * 0.02 ** (step / STEPS) if step > 8 else 1.0)
        if value < best_value:
            best_value = value
            assign(best, tried)
    _weigh(amplitude, best, envelope)
    return best, envelope


@allocating
def _amplitude_grid(model: Model) -> FloatArray:
    """a_kn(x) at steps of about an eighth of the nearest user's offset, (N, K, points)."""
    nearest = np.sqrt(smallest(model.offset_squared.reshape(-1)))
    longest = 0.0
    for n in range(model.waveguides):
        longest = max(longest, model.guides[n].end - model.guides[n].start)
    points = 16 * int(min(max(longest / nearest / 2, 4), 24))
    points += model.guides[0].feed_x > model.guides[0].start  # so that a centre feed is one
    amplitude, loss = np.empty((model.waveguides, model.users, points)), np.empty(points)
    for n in range(model.waveguides):
        start, feed_x, index = model.guides[n].start, model.guides[n].feed_x, model.effective_index
        step = (model.guides[n].end - start) / (points - 1)
        for i in range(points):
            loss[i] = np.exp(-model.attenuation * abs(start + i * step - feed_x))
        for k in range(model.users):
            user_x, offset, gain = model.user_x[n, k], model.offset_squared[n, k], model.gain[k]
            for i in range(points):
                x = start + i * step
                inverse = 1 / np.sqrt((x - user_x) ** 2 + offset)
                slope = (index if x >= feed_x else -index) + (x - user_x) * inverse
                kept = max(coherence(model.jitter, slope), 1e-30)
                amplitude[n, k, i] = gain * loss[i] * inverse * kept
            # A point counts as clear if any of its step is, so that no narrow gap is missed.
            for i in range(points if has_shadows(model) or has_paths(model) else 0):
                low, high = start + max(i - 0.5, 0) * step, start + min(i + 0.5, points - 1) * step
                if has_paths(model):
                    amplitude[n, k, i] = highest_amplitude(model, n, k, low, high)
                else:
                    amplitude[n, k, i] *= visibility(model, n, k, low, high)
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
        total += reach * (reach if model.feed_is_free else abs(model.guides[n].fixed_feed))
    return total if model.feed_is_free else total * total


@allocating
def _cell_peaks(model: Model, weights: FloatArray, n: int) -> FloatArray:
    """Upper estimates of the envelope in its M highest cells, descending.

    A cell is one site, or a stretch just shorter than the minimum spacing, so it holds at most
    one antenna. Best-first branch and bound.
    """
    width = model.spacing * (1 - 2e-6)
    guide, cells = model.guides[n], model.guides[n].site_stop - model.guides[n].first_site
    if len(model.sites) == 0:
        cells = int((guide.end - guide.start) / width) + 1
    intervals = np.empty(64, INTERVAL)
    _bound_interval(model, weights, n, intervals[0], integer(0), cells - 1, guide.start, guide.end)
    count, found, peaks = 1, 0, np.zeros(model.antennas)
    while found < model.antennas:
        top = intervals[0]
        for i in range(count):
            # Ceilings are level over many cells. Of equals the latest is the narrowest.
            if intervals[i].upper > top.upper or (
                has_paths(model) and intervals[i].upper == top.upper
            ):
                top = intervals[i]
        first, last, start, stop = top.first_cell, top.last_cell, top.start, top.stop
        if top.upper <= 0:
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
            cut = min(guide.start + right_first * width, guide.end)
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
    """The envelope is at most its larger end plus (h^2 / 8) max(-E''), and -a'' <= a / r^2.

    That needs a smooth envelope. So a shadow counts only if it covers the whole interval, and
    across the feed each user counts at its nearest. A sum over paths has its ceilings instead.
    """
    feed_x = model.guides[n].feed_x
    if len(model.sites) > 0:
        sites = model.sites[model.guides[n].first_site :]
        start, stop = sites[first], sites[last]
    left = right = curvature = closest = 0.0
    for k in range(model.users):
        weight = weights[k] * model.gain[k] * visibility(model, n, k, start, stop)
        offset, before, after = (
            model.offset_squared[n, k],
            start - model.user_x[n, k],
            stop - model.user_x[n, k],
        )
        gap = max(before, -after, 0.0)
        nearest = gap * gap + offset
        left += weight / np.sqrt(before * before + offset)
        right += weight / np.sqrt(after * after + offset)
        closest += weight / np.sqrt(nearest)
        curvature += weight / (nearest * np.sqrt(nearest))
    at_start = np.exp(-model.attenuation * abs(start - feed_x))
    at_stop = np.exp(-model.attenuation * abs(stop - feed_x))
    ends = max(left * at_start, right * at_stop)
    interval.first_cell, interval.last_cell, interval.start, interval.stop = (
        first,
        last,
        start,
        stop,
    )
    interval.slack = max(at_start, at_stop) * curvature * (stop - start) * (stop - start) / 8
    if start < feed_x < stop:
        interval.slack = closest - ends
    interval.upper = ends + interval.slack
    if has_paths(model):
        interval.upper = interval.slack = 0.0
        for k in range(model.users):
            interval.upper += weights[k] * highest_amplitude(model, n, k, start, stop)
