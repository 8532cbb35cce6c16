"""Exact channels and their slopes, for a flat list of links from an antenna to a user."""

from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.elementary import coherence, phasor
from pinch.kernels.jit import allocating, inlined, kernel
from pinch.kernels.model import Model
from pinch.kernels.ports import is_reached
from pinch.kernels.shadows import has_paths, visibility


class Links(NamedTuple):
    """The caller sets the first seven, and `fill_channels` the rest. h has no guided loss."""

    x: FloatArray
    user_x: FloatArray
    offset_squared: FloatArray
    feed_x: FloatArray
    visibility: FloatArray
    frequency: FloatArray  # over the carrier
    slowness: FloatArray  # the effective index, over the model's
    real: FloatArray  # Re h
    imag: FloatArray  # Im h
    growth: FloatArray  # d ln|h| / dx
    phase_slope: FloatArray  # d theta / dx


@allocating
def make_links(count: int) -> Links:
    # Padded to whole vectors, so that small problems skip the scalar tail.
    rows = np.ones((11, (count + 7) // 8 * 8))
    return Links(
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        rows[4],
        rows[5],
        rows[6],
        rows[7],
        rows[8],
        rows[9],
        rows[10],
    )


@inlined
def cycles(model: Model, length: float, guided: float) -> float:
    """A path's phase, from its length through the air and along the waveguide."""
    return (length + model.effective_index * guided) * model.per_wavelength


@inlined
def cell_at(model: Model, n: int, x: float) -> int:
    place = (x - model.guides[n].origin) * model.guides[n].cells_per_m
    return int(min(max(int(place), 0), model.paths.shape[2] - 1))


@inlined
def traced(path: Any, t: float) -> tuple[float, complex]:
    """A path's length and its amplitude, at the part t of its cell."""
    length = np.sqrt(max(path.l0 + t * (path.l1 + t * (path.l2 + t * path.l3)), 1e-6))
    real = path.a0.real + t * (path.a1.real + t * (path.a2.real + t * path.a3.real))
    imag = path.a0.imag + t * (path.a1.imag + t * (path.a2.imag + t * path.a3.imag))
    return length, complex(real * (1 / length), imag * (1 / length))


@kernel
def fill_channels(model: Model, links: Links, width: int, guide: int) -> None:
    """Each user has `width` links in a row: all from waveguide `guide`, or if that is negative,
    one from each antenna.
    """
    if not has_paths(model):
        _fill_direct(model, links)
    for i in range(width * model.users if has_paths(model) else 0):
        _fill_traced(
            model, links, i, guide if guide >= 0 else i % width // model.antennas, i // width
        )


@inlined
def _fill_traced(model: Model, links: Links, i: int, n: int, k: int) -> None:
    guide, frequency = model.guides[n], links.frequency[i]
    x = links.x[i] + guide.feed_x - links.feed_x[i]  # a feed that is off stands for an antenna
    cell, guided = cell_at(model, n, x), abs(x - guide.feed_x) * guide.slowness
    t, total, change = (x - guide.origin) * guide.cells_per_m - cell, 1e-100 + 0j, 0j
    guided_slope = model.effective_index * (
        guide.slowness if x >= guide.feed_x else -guide.slowness
    )
    wavenumber, row = 2 * np.pi * model.per_wavelength * frequency, k % model.paths.shape[1]
    for p in range(model.paths.shape[3] if is_reached(model, n, x) else 0):
        path, shaded = model.paths[n, row, cell, p], k + p * model.users
        kept = (
            visibility(model, n, shaded, links.x[i], links.x[i])
            if shaded < model.shadows.shape[1]
            else 1.0
        )
        if kept == 0:
            continue
        length, amplitude = traced(path, t)
        slope = (path.l1 + t * (2 * path.l2 + 3 * t * path.l3)) * guide.cells_per_m / (2 * length)
        growth = (
            path.a1 + t * (2 * path.a2 + 3 * t * path.a3)
        ) * guide.cells_per_m - amplitude * slope
        cosine, sine = phasor(cycles(model, length, guided) * frequency)
        kept *= coherence(model.jitter, guided_slope + slope)
        turn = complex(cosine * kept, sine * kept)
        total += amplitude * turn
        change += (
            growth * (1 / length) - amplitude * (1j * wavenumber * (guided_slope + slope))
        ) * turn
    change *= total.conjugate() * (1 / (total.real**2 + total.imag**2 + 1e-300))
    links.real[i], links.imag[i] = total.real, total.imag
    links.growth[i], links.phase_slope[i] = change.real, -change.imag


@inlined
def _fill_direct(model: Model, links: Links) -> None:
    index, per_wavelength, jitter = model.effective_index, model.per_wavelength, model.jitter
    x, user_x, offset, feed_x, seen, frequency, slowness, real, imag, growth, phase_slope = links
    for i in range(len(x)):
        along = x[i] - user_x[i]
        distance = np.sqrt(along * along + offset[i])
        inverse = 1 / distance
        guided_slope = (index if x[i] >= feed_x[i] else -index) * slowness[i]
        guided = abs(x[i] - feed_x[i]) * slowness[i]
        cosine, sine = phasor(cycles(model, distance, guided) * frequency[i])
        size = seen[i] * inverse
        real[i], imag[i] = cosine * size, sine * size
        growth[i] = -along * inverse * inverse
        phase_slope[i] = (
            2 * np.pi * per_wavelength * (guided_slope + along * inverse) * frequency[i]
        )
    if jitter > 0:
        for i in range(len(x)):
            steepness = phase_slope[i] / (2 * np.pi * per_wavelength)
            along = x[i] - user_x[i]
            squared = along * along + offset[i]
            kept = max(coherence(jitter, steepness), 1e-30)
            real[i], imag[i] = real[i] * kept, imag[i] * kept
            growth[i] -= 2 * jitter * steepness * offset[i] / (squared * np.sqrt(squared))
