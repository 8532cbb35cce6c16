"""Scan a waveguide's table for the places where the users' phases agree with a target."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.elementary import single
from pinch.kernels.instructions import CHUNK, local_chunk, lowest_bit
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model
from pinch.kernels.reach import is_in_reach
from pinch.kernels.tables import SingleArray, Table

NOTHING = single(-1e30)


@kernel
def correlate(table: Table, n: int, target: ComplexArray) -> None:
    """field(x) = sum_k target_k h_kn(x), over waveguide n's chunks."""
    users, real, imaginary = len(target), local_chunk(), local_chunk()
    for c in range(table.counts[n]):
        if table.skipped[c]:
            continue
        cosines, sines, scales = (table.real[n, c], table.imag[n, c], table.scales[n, c])
        for j in range(CHUNK):
            real[j] = imaginary[j] = 0
        # Three users a pass cut the traffic on the sums; past the last user the weight is zero.
        for k in range(0, users, 3):
            second, third = min(k + 1, users - 1), min(k + 2, users - 1)
            a, b = _weight(target, scales, k)
            d, e = _weight(target, scales, k + 1)
            f, g = _weight(target, scales, k + 2)
            for j in range(CHUNK):
                p, q = single(cosines[k, j]), single(sines[k, j])
                r, s = single(cosines[second, j]), single(sines[second, j])
                t, u = single(cosines[third, j]), single(sines[third, j])
                real[j] += a * p - b * q + d * r - e * s + f * t - g * u
                imaginary[j] += a * q + b * p + d * s + e * r + f * u + g * t
        for j in range(CHUNK):
            table.field_real[c, j] = real[j]
        for j in range(CHUNK):
            table.field_imag[c, j] = imaginary[j]


@inlined
def _weight(target: ComplexArray, scales: SingleArray, k: int) -> tuple[np.float32, np.float32]:
    if k >= len(target):
        return single(0), single(0)
    return single(target[k].real) * scales[k], single(target[k].imag) * scales[k]


@kernel
def shortlist(
    model: Model,
    table: Table,
    n: int,
    m: int,
    chunks: tuple[int, int],
    turn: complex,
    placed: FloatArray,
    found: FloatArray,
    heights: FloatArray,
) -> None:
    """Put in `found` the highest peaks of Re(turn field) that keep clear of `placed` antennas,
    and that antenna m can reach.

    The field turns once in about a guided wavelength while its size changes slowly, so a peak
    lies where its phase crosses zero, and three samples a turn locate it. Unused slots are -1.
    """
    has_sites, peaks = len(model.sites) > 0, local_chunk()
    for i in range(len(found)):
        found[i], heights[i] = -1.0, NOTHING
    weakest, cutoff = 0, NOTHING
    for c in range(chunks[0], chunks[1]):
        if table.skipped[c]:
            continue
        real, imaginary, x = table.field_real[c], table.field_imag[c], table.positions[n, c]
        # Before the feed the phase runs the other way.
        is_before = not has_sites and x[CHUNK // 2] < model.guides[n].feed_x
        a, b = (
            single(-turn.real if is_before else turn.real),
            single(-turn.imag if is_before else turn.imag),
        )
        if has_sites:
            for j in range(CHUNK):
                peaks[j] = a * real[j] - b * imaginary[j] if x[j] >= 0 else NOTHING
        else:
            for j in range(CHUNK):
                before = a * imaginary[j] + b * real[j]
                after = a * imaginary[j + 1] + b * real[j + 1]
                here = real[j] * real[j] + imaginary[j] * imaginary[j]
                there = real[j + 1] * real[j + 1] + imaginary[j + 1] * imaginary[j + 1]
                height = here + (there - here) * before / (before - after)
                peaks[j] = height if (before > 0) & (after <= 0) else NOTHING
            peaks[CHUNK - 1] = NOTHING
        # Few peaks pass. A bit for each is far quicker to find than a branch on every sample.
        early = late = 0
        for j in range(len(x) // 2):  # with a constant count it is unrolled, not vectorized
            early |= int(peaks[j] > cutoff) << j
            late |= int(peaks[j + CHUNK // 2] > cutoff) << j
        while early | late:
            if early:
                j = lowest_bit(early)
                early ^= 1 << j
            else:
                j = lowest_bit(late)
                j, late = j + CHUNK // 2, late ^ (1 << j)
            if peaks[j] <= cutoff:
                continue
            position = x[j]
            if not has_sites:
                before = a * imaginary[j] + b * real[j]
                after = a * imaginary[j + 1] + b * real[j + 1]
                position = min(position + (x[j + 1] - x[j]) * before / (before - after), x[j + 1])
            if is_clear(position, placed, model.spacing) and is_in_reach(model, n, m, position):
                found[weakest], heights[weakest] = position, peaks[j]
                lowest = np.inf
                for i in range(len(found)):
                    if heights[i] < lowest:
                        weakest, lowest = i, heights[i]
                cutoff = single(lowest)


@inlined
def is_clear(position: float, placed: FloatArray, spacing: float) -> bool:
    """Whether C2 allows an antenna here. Negative positions stand for no antenna."""
    clear = position >= 0
    for i in range(len(placed)):
        clear &= (placed[i] < 0) | (abs(placed[i] - position) >= spacing * (1 - 1e-9))
    return clear
