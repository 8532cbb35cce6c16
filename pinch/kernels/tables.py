"""The users' channels along the promising stretches of each waveguide.

A scan only shortlists; every candidate is judged again in float64. So the table can be int8,
which keeps it in the processor's cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinch.arrays import BoolArray, FloatArray, IntArray
from pinch.kernels.elementary import coherence, decay, rough_phasor, single
from pinch.kernels.instructions import CHUNK
from pinch.kernels.jit import allocating, inlined, kernel
from pinch.kernels.links import cell_at, cycles, traced
from pinch.kernels.model import Model
from pinch.kernels.ports import is_reached
from pinch.kernels.randomness import Random
from pinch.kernels.reach import has_reach, is_any_in_reach
from pinch.kernels.shadows import EDGE, has_paths, visibility
from pinch.kernels.vectors import argmax

SAMPLES_PER_CYCLE = 3.0
SingleArray = NDArray[np.float32]


class Window(NamedTuple):
    """Take `chunks` a waveguide at random from its highest breadth * chunks, leaving out those
    under `depth` times the envelope's peak.
    """

    depth: float
    breadth: float
    chunks: int


class Cubics(NamedTuple):
    """A PATH by value, which the compiler knows that a loop leaves alone."""

    l0: float
    l1: float
    l2: float
    l3: float
    a0: complex
    a1: complex
    a2: complex
    a3: complex


class Table(NamedTuple):
    """Channels along chosen chunks of each waveguide, the most promising chunk first.

    Real and imaginary parts lie far apart. Interleaved, they fail LLVM's run-time test for
    overlap, and the loops that fill them silently run one point at a time.
    """

    counts: IntArray  # chunks in use, (N,)
    positions: FloatArray  # (N, chunks, CHUNK)
    real: NDArray[np.int8]  # (N, chunks, K, CHUNK)
    imag: NDArray[np.int8]
    scales: SingleArray  # (N, chunks, K)
    field_real: SingleArray  # the last scan, (chunks, CHUNK and padding)
    field_imag: SingleArray
    skipped: BoolArray  # chunks that a scan leaves out, (chunks,)


@allocating
def tabulate(model: Model, envelope: FloatArray, window: Window, rng: Random) -> Table:
    """Tabulate the channel where the envelope, (N, points), is high."""
    depth, breadth, most = window
    depth = 0.0 if has_reach(model) else depth  # an antenna may have no better place in reach
    has_sites = len(model.sites) > 0
    step = 1 / (model.per_wavelength * (model.effective_index + 1) * SAMPLES_PER_CYCLE)
    stride = step * (CHUNK - 1)
    per_chunk, longest = CHUNK if has_sites else 1, 0
    for n in range(model.waveguides):
        longest = max(longest, _units(model, n, stride)[0])
    most = min(most, (longest + per_chunk - 1) // per_chunk)
    guides, users = model.waveguides, model.users
    # One block, as glibc hands two large ones back to the system, to be faulted in again next time.
    channels = np.empty((2, guides, most, users, CHUNK), np.int8)
    table = Table(
        counts=np.zeros(guides, np.int64),
        positions=np.empty((guides, most, CHUNK)),
        real=channels[0],
        imag=channels[1],
        scales=np.empty((guides, most, users), np.float32),
        field_real=np.zeros((most, CHUNK + 16), np.float32),
        field_imag=np.zeros((most, CHUNK + 16), np.float32),
        skipped=np.zeros(most, np.bool_),
    )
    # However narrow the envelope's peak, the window must hold all antennas with room to choose.
    span = 1.5 * model.antennas * model.spacing
    loss, amplitude = np.empty(CHUNK, np.float32), np.empty(CHUNK, np.float32)
    sum_real, sum_imag = np.empty(CHUNK, np.float32), np.empty(CHUNK, np.float32)
    for n in range(guides if most else 0):
        guide, (units, origin) = model.guides[n], _units(model, n, stride)
        length, heights, sites = (
            guide.end - guide.start,
            np.empty(units),
            model.sites[guide.first_site :],
        )
        fewest = int(span * units / length) + (CHUNK if has_sites else 2)
        for i in range(units):
            x = (
                sites[i]
                if has_sites
                else min(max(origin + (i + 0.5) * stride, guide.start), guide.end)
            )
            heights[i] = max(_interpolate(envelope[n], (x - guide.start) / length), 0.0)
            margin = 0.0 if has_sites else stride
            if has_reach(model) and not is_any_in_reach(model, n, x - margin, x + margin):
                heights[i] = -1.0
        chosen = _choose(heights, depth, breadth, fewest, most * per_chunk, rng)
        table.counts[n] = (len(chosen) + per_chunk - 1) // per_chunk
        for c in range(table.counts[n]):
            for j in range(CHUNK):
                if has_sites:
                    x = sites[chosen[c * CHUNK + j]] if c * CHUNK + j < len(chosen) else -1.0
                else:
                    x = min(max(origin + chosen[c] * stride + j * step, guide.start), guide.end)
                table.positions[n, c, j] = x
            if has_paths(model):
                _trace_chunk(model, table, n, c, loss, amplitude, sum_real, sum_imag)
            else:
                _fill_chunk(model, table, n, c, loss, amplitude)
    return table


@inlined
def _units(model: Model, n: int, stride: float) -> tuple[int, float]:
    """How many sites or chunks waveguide n has, and where the chunks begin: none spans the feed."""
    guide = model.guides[n]
    before = int(np.ceil((guide.feed_x - guide.start) / stride))
    chunks = before + int(np.ceil((guide.end - guide.feed_x) / stride))
    count = guide.site_stop - guide.first_site if len(model.sites) > 0 else chunks
    return count, guide.feed_x - before * stride


@inlined
def _interpolate(values: FloatArray, fraction: float) -> float:
    place = fraction * (len(values) - 1)
    i = min(int(place), len(values) - 2)
    return float(values[i] + (place - i) * (values[i + 1] - values[i]))


@allocating
def _choose(
    heights: FloatArray,
    depth: float,
    breadth: float,
    fewest: int,
    most: int,
    rng: Random,
) -> IntArray:
    """Indices of the heights in the window, the highest first; thinned at random if too many."""
    top = argmax(heights)
    level = max(depth * heights[top], _level_holding(heights, int(breadth * most)))
    level = min(level, _level_holding(heights, fewest))
    inside = _count_from(heights, level)
    chosen = np.empty(min(inside, most), np.int64)
    chosen[0], count, left = top, 1, inside - 1
    for i in range(len(heights)):
        if heights[i] >= level and i != top:
            if count < len(chosen) and rng.random() * left < len(chosen) - count:
                chosen[count] = i
                count += 1
            left -= 1
    return chosen


@kernel
def _level_holding(heights: FloatArray, count: int) -> float:
    """About the highest level that `count` of the heights reach."""
    low, high = 0.0, heights[argmax(heights)]
    for _ in range(24 if count < len(heights) else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if _count_from(heights, middle) >= count else (low, middle)
    return low


@kernel
def _count_from(heights: FloatArray, level: float) -> int:
    count = 0
    for i in range(len(heights)):
        count += heights[i] >= level
    return count


@inlined
def _fill_loss(
    model: Model, n: int, x: FloatArray, loss: SingleArray
) -> tuple[float, float, float]:
    """126 times the guided loss beyond the chunk's innermost point. Returns its ends, and that."""
    low, high, feed_x = np.inf, 0.0, model.guides[n].feed_x
    for j in range(CHUNK):
        low, high = min(low, x[j] if x[j] >= 0 else np.inf), max(high, x[j])
    innermost = min(max(feed_x, low), high)
    travelled = abs(innermost - feed_x)
    for j in range(CHUNK):
        further = max(abs(x[j] - feed_x) - travelled, 0.0)
        loss[j] = 126 * decay(model.attenuation * further) if x[j] >= 0 else 0.0
    if model.guides[n].side:
        for j in range(CHUNK):
            loss[j] *= is_reached(model, n, x[j])
    return low, high, innermost


@inlined
def _shade(
    model: Model, n: int, row: int, x: FloatArray, low: float, high: float, amplitude: SingleArray
) -> None:
    for s in range(model.shadows.shape[2] if row < model.shadows.shape[1] else 0):
        start, stop = model.shadows[n, row, s].start, model.shadows[n, row, s].stop
        for j in range(CHUNK if start <= high and low <= stop else 0):
            amplitude[j] *= single(model.shade if start <= x[j] <= stop else 1.0)


@kernel
def _trace_chunk(
    model: Model,
    table: Table,
    n: int,
    c: int,
    loss: SingleArray,
    kept: SingleArray,
    real: SingleArray,
    imag: SingleArray,
) -> None:
    """Where links are sums over paths. The last four are work space."""
    x, guide = table.positions[n, c], model.guides[n]
    feed_x, origin, cells_per_m = guide.feed_x, guide.origin, guide.cells_per_m
    slowness, (low, high, innermost) = guide.slowness, _fill_loss(model, n, x, loss)
    for k in range(model.users):
        for j in range(CHUNK):
            real[j] = imag[j] = 0
        for p in range(model.paths.shape[3]):
            for j in range(CHUNK):
                kept[j] = loss[j]
            _shade(model, n, k + p * model.users, x, low, high, kept)
            # Sites lie far apart. Other points come in runs within a cell, which vectorize.
            first, length = 0, 1 if len(model.sites) > 0 or (high - low) * cells_per_m > 4 else 32
            while first < CHUNK:
                cell = cell_at(model, n, x[first + length // 2])
                path = model.paths[n, k, cell, p]
                cubics = Cubics(
                    path.l0, path.l1, path.l2, path.l3, path.a0, path.a1, path.a2, path.a3
                )
                for j in range(np.uint64(first), np.uint64(first + length)):
                    distance, size = traced(cubics, (x[j] - origin) * cells_per_m - cell)
                    guided = abs(x[j] - feed_x) * slowness
                    cosine, sine = rough_phasor(cycles(model, distance, guided))
                    a, b = single(size.real) * kept[j], single(size.imag) * kept[j]
                    real[j] += a * cosine - b * sine
                    imag[j] += a * sine + b * cosine
                first += length
        largest = single(0)
        for j in range(CHUNK):
            largest = max(largest, real[j] * real[j] + imag[j] * imag[j])
        unit = single(126 / (np.sqrt(largest) + 1e-30))
        for j in range(CHUNK):
            table.real[n, c, k, j], table.imag[n, c, k, j] = (
                np.int32(real[j] * unit),
                np.int32(imag[j] * unit),
            )
        before = np.exp(-model.attenuation * abs(innermost - feed_x))
        table.scales[n, c, k] = model.gain[k] * before * np.sqrt(largest) / (126 * 126)


@kernel
def _fill_chunk(
    model: Model, table: Table, n: int, c: int, loss: SingleArray, amplitude: SingleArray
) -> None:
    """`loss` and `amplitude` are work space."""
    x, feed_x = table.positions[n, c], model.guides[n].feed_x
    index, jitter, slowness = model.effective_index, model.jitter, model.guides[n].slowness
    low, high, innermost = _fill_loss(model, n, x, loss)
    is_fed = is_reached(model, n, low + EDGE) or is_reached(model, n, high - EDGE)
    loss_before = np.exp(-model.attenuation * abs(innermost - feed_x)) if is_fed else 0.0
    for k in range(model.users):
        user_x, offset = model.user_x[n, k], model.offset_squared[n, k]
        gap = max(low - user_x, user_x - high, 0.0)
        nearest = np.sqrt(gap * gap + offset)
        scale = model.gain[k] * loss_before / (126 * nearest)
        for j in range(CHUNK):
            amplitude[j] = loss[j] * single(nearest)
        if jitter > 0:
            # The phase gets steeper away from the feed, so the most survives nearest to it.
            slope = (innermost - user_x) / np.sqrt((innermost - user_x) ** 2 + offset)
            slope += index if high > feed_x else -index
            most = max(coherence(jitter, slope), 1e-30)
            scale *= most
            for j in range(CHUNK):
                slope = (x[j] - user_x) / np.sqrt((x[j] - user_x) ** 2 + offset)
                slope += index if x[j] >= feed_x else -index
                amplitude[j] *= min(coherence(jitter, slope) / most, 1.0)
        _shade(model, n, k, x, low, high, amplitude)
        table.scales[n, c, k] = scale if visibility(model, n, k, low, high) > 0 else 0.0
        real, imaginary = table.real[n, c, k], table.imag[n, c, k]
        for j in range(len(x)):
            distance = np.sqrt((x[j] - user_x) * (x[j] - user_x) + offset)
            cosine, sine = rough_phasor(cycles(model, distance, abs(x[j] - feed_x) * slowness))
            size = amplitude[j] / single(distance)
            real[j], imaginary[j] = np.int32(size * cosine), np.int32(size * sine)
