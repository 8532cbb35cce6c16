"""Upper bounds from amplitudes alone. docs/bounds.md derives each form.

Every form is a function of weights mu > 0 and of each waveguide's *peak*,
max over x of sum_g (sum over k in g of mu_k a_kn(x))^2. Any weights give a valid bound. They are
sought on a grid, and the peaks for them are then bounded from above.
"""

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model
from pinch.kernels.shadows import highest_amplitude
from pinch.kernels.vectors import argmax, assign

# A bound on the least SINR where the users share the power, or each has its own; the same for the
# sum rate in nats; and Hadamard's inequality for the sum rate.
LEAST_SHARED, LEAST_OWN, SUM_SHARED, SUM_OWN, HADAMARD_SHARED, HADAMARD_OWN = range(6)
CELLS, STEPS, PRECISION = 96, 400, 2e-3


def dual_bound(model: Model, form: int, group: IntArray, scale: float) -> float:
    """group: each user's, with a group's users in a row; -1 leaves one out.

    scale: the factor on the peaks.
    """
    guides, users = model.waveguides, model.users
    grid, logs = np.empty((guides, users, CELLS)), np.empty(users)
    for k in range(users):
        alone = 1e-300
        for n in range(guides):
            start, step = (
                model.guides[n].start,
                (model.guides[n].end - model.guides[n].start) / CELLS,
            )
            for c in range(CELLS):
                grid[n, k, c] = highest_amplitude(
                    model, n, k, start + c * step, start + (c + 1) * step
                )
            alone += scale * grid[n, k, argmax(grid[n, k])] ** 2
        logs[k] = -0.5 * np.log(10.0 * users if form >= HADAMARD_SHARED else alone + 1)
    mu, best, slope, on_logs = np.empty(users), np.empty(users), np.empty(users), np.empty(users)
    peaks, on_peaks, pulls = np.empty(guides), np.empty(guides), np.empty((guides, users))
    heights, partial, lowest = np.empty(CELLS), np.empty(CELLS), np.inf
    for step in range(STEPS):
        for k in range(users):
            mu[k] = np.exp(logs[k]) if group[k] >= 0 else 0.0
        for n in range(guides):
            peaks[n] = scale * _grid_peak(grid[n], mu, group, heights, partial, pulls[n])
        value, length = _dual(form, mu, group, peaks, on_peaks, on_logs), 1e-300
        if value < lowest or step == 0:
            lowest = value
            assign(best, mu)
        for k in range(users):
            slope[k] = on_logs[k]
            for n in range(guides):
                slope[k] += on_peaks[n] * scale * pulls[n, k]
            length += slope[k] ** 2
        for k in range(users):
            logs[k] -= 0.5 * 0.004 ** (step / STEPS) * slope[k] / np.sqrt(length)
    for n in range(guides):
        peaks[n] = scale * _certified_peak(model, n, best, group)
    return _dual(form, best, group, peaks, on_peaks, on_logs)


@inlined
def _ends_group(group: IntArray, k: int) -> bool:
    return bool(k + 1 == len(group) or group[k + 1] != group[k])


@kernel
def _grid_peak(
    grid: FloatArray,
    mu: FloatArray,
    group: IntArray,
    heights: FloatArray,
    partial: FloatArray,
    pulls: FloatArray,
) -> float:
    """Also its slope in each ln mu, into `pulls`."""
    for c in range(CELLS):
        heights[c] = partial[c] = 0.0
    for k in range(len(mu)):
        for c in range(CELLS):
            partial[c] += mu[k] * grid[k, c]
        for c in range(CELLS if _ends_group(group, k) else 0):
            heights[c], partial[c] = heights[c] + partial[c] ** 2, 0.0
    top, first, total = argmax(heights), 0, 0.0
    for k in range(len(mu)):
        total += mu[k] * grid[k, top]
        if _ends_group(group, k):
            for member in range(first, k + 1):
                pulls[member] = 2 * total * mu[member] * grid[member, top]
            first, total = k + 1, 0.0
    return float(heights[top])


@kernel
def _certified_peak(model: Model, n: int, mu: FloatArray, group: IntArray) -> float:
    """Walk along the waveguide, in the longest steps that cannot pass the peak."""
    start, end = model.guides[n].start, model.guides[n].end
    reached = upper = 0.0
    for c in range(CELLS + 1):
        x = start + c * (end - start) / CELLS
        reached = max(reached, _height(model, n, mu, group, x, x))
    step = (end - start) / CELLS
    while start < end:
        height = _height(model, n, mu, group, start, min(start + step, end))
        if height > reached * (1 + PRECISION) and step > 1e-6 * (end - model.guides[n].start):
            reached = max(reached, _height(model, n, mu, group, start + step / 2, start + step / 2))
            step /= 2
        else:
            upper, start, step = max(upper, height), start + step, step * 1.5
    return upper


@kernel
def _height(
    model: Model, n: int, mu: FloatArray, group: IntArray, low: float, high: float
) -> float:
    height = total = 0.0
    for k in range(len(mu)):
        total += mu[k] * highest_amplitude(model, n, k, low, high) if mu[k] > 0 else 0.0
        if _ends_group(group, k):
            height, total = height + total * total, 0.0
    return height


@kernel
def _dual(
    form: int,
    mu: FloatArray,
    group: IntArray,
    peaks: FloatArray,
    on_peaks: FloatArray,
    on_logs: FloatArray,
) -> float:
    """The bound, or its logarithm for a least SINR; and its slopes in the peaks and in ln mu."""
    total, value = 1e-300, 0.0
    for n in range(len(peaks)):
        total += peaks[n]
    for n in range(len(peaks)):
        if form >= HADAMARD_SHARED:
            value, on_peaks[n] = value + np.log1p(peaks[n]), 1 / (1 + peaks[n])
        elif form == SUM_SHARED:
            value, on_peaks[n] = np.sqrt(total), 0.5 / np.sqrt(total)
        else:
            value, on_peaks[n] = (total, 1.0) if form == SUM_OWN else (np.log(total), 1 / total)
    if form <= LEAST_OWN:
        exponent, norm = 1 if form == LEAST_SHARED else 2, 0.0
        for k in range(len(mu)):
            norm += mu[k] ** exponent
        for k in range(len(mu)):
            on_logs[k] = -2 * mu[k] ** exponent / norm
        return value - 2 / exponent * np.log(norm)
    if form == HADAMARD_SHARED:
        return value + _best_subset(mu, on_logs)
    first, price = 0, 0.0
    for k in range(len(mu)):
        price, on_logs[k] = price + mu[k], 0.0
        if not _ends_group(group, k):
            continue
        if form == SUM_SHARED and 0 < price < 1:  # max over s of ln(1 + s^2) - price s
            best = (1 + np.sqrt(1 - price**2)) / price
            gain = np.log1p(best**2) - price * best
            for member in range(first, k + 1 if gain > 0 else first):
                on_logs[member] = -best * mu[member]
            value += max(gain, 0.0)
        elif form != SUM_SHARED and 0 < price < 1:
            linear = form == SUM_OWN
            value += linear * (price**2 - 1) - 2 * np.log(price)
            on_logs[k] = 2 * linear * price**2 - 2
        first, price = k + 1, 0.0
    return value


@kernel
def _best_subset(mu: FloatArray, on_logs: FloatArray) -> float:
    """The most of sum ln(1 / (j mu^2)) over any j users: the j cheapest, at equal powers."""
    for k in range(len(mu)):
        on_logs[k] = 0.0
    total, best, limit = 0.0, 0.0, 0.0
    for count in range(1, len(mu) + 1):
        cheapest = -1
        for k in range(len(mu)):
            if mu[k] > 0 and on_logs[k] == 0 and (cheapest < 0 or mu[k] < mu[cheapest]):
                cheapest = k
        if cheapest < 0:
            break
        on_logs[cheapest], total = count, total - 2 * np.log(mu[cheapest])
        if total - count * np.log(count) > best:
            best, limit = total - count * np.log(count), count
    for k in range(len(mu)):
        on_logs[k] = -2.0 if 0 < on_logs[k] <= limit else 0.0
    return best


def highest_gains(model: Model) -> FloatArray:
    """max over x of a_kn(x)^2, (K, N)."""
    gains = np.empty((model.users, model.waveguides))
    for n in range(model.waveguides):
        for k in range(model.users):
            gains[k, n] = (
                highest_amplitude(model, n, k, model.guides[n].start, model.guides[n].end) ** 2
            )
    return gains
