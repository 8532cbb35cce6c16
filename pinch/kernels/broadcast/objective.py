"""The soft minimum of the users' log SNR, and its gradient in the state."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.elementary import coherence, phasor
from pinch.kernels.jit import allocating, inlined, kernel
from pinch.kernels.model import EQUAL, FREE, PROPORTIONAL, Model

TINY = 1e-150
MEMORY = 6


class Scratch(NamedTuple):
    """Arrays that every evaluation reuses. A *pair* is a user and an antenna, user by user."""

    pairs: FloatArray  # rows: x, user's x, offset^2, Re h, Im h, d ln|h| / dx, d theta / dx
    antennas: FloatArray  # rows: sqrt(q), loss, coefficient, d/d coefficient, d/dx (Re, Im each)
    feed: ComplexArray
    norms: FloatArray
    signal: ComplexArray
    log_snr: FloatArray
    softmax: FloatArray
    box: FloatArray  # these three are for `ascend`
    vectors: FloatArray
    history: FloatArray


@allocating
def make_scratch(model: Model) -> Scratch:
    count = model.waveguides * model.antennas
    size = 2 * (count + model.waveguides)
    # Padded to whole vectors, so that small problems skip the scalar tail.
    pairs = np.ones((7, (model.users * count + 7) // 8 * 8))
    for k in range(model.users):
        for i in range(count):
            pairs[1, k * count + i] = model.user_x[k]
            pairs[2, k * count + i] = model.offset_squared[i // model.antennas, k]
    return Scratch(
        pairs,
        np.zeros((8, count)),
        np.zeros(model.waveguides, np.complex128),
        np.zeros(model.waveguides + 1),
        np.zeros(model.users, np.complex128),
        np.zeros(model.users),
        np.zeros(model.users),
        np.empty((3, size)),
        np.empty((5, size)),
        np.empty((MEMORY, 3, size)),
    )


@kernel
def fill_channels(model: Model, pairs: FloatArray) -> None:
    """Rows 3 to 6 of `pairs` from rows 0 to 2, without the guided loss."""
    index, per_wavelength, jitter = model.effective_index, model.per_wavelength, model.jitter
    x, user_x, offset = pairs[0], pairs[1], pairs[2]
    real, imaginary, growth, slope = pairs[3], pairs[4], pairs[5], pairs[6]
    for i in range(len(x)):
        along = x[i] - user_x[i]
        distance = np.sqrt(along * along + offset[i])
        inverse = 1 / distance
        cosine, sine = phasor((distance + index * x[i]) * per_wavelength)
        real[i], imaginary[i] = cosine * inverse, sine * inverse
        growth[i] = -along * inverse * inverse
        slope[i] = 2 * np.pi * per_wavelength * (index + along * inverse)
    if jitter > 0:
        for i in range(len(x)):
            steepness = slope[i] / (2 * np.pi * per_wavelength)
            along = x[i] - user_x[i]
            squared = along * along + offset[i]
            kept = max(coherence(jitter, steepness), 1e-30)
            real[i], imaginary[i] = real[i] * kept, imaginary[i] * kept
            growth[i] -= 2 * jitter * steepness * offset[i] / (squared * np.sqrt(squared))


@inlined
def place_antennas(model: Model, state: FloatArray, scratch: Scratch) -> None:
    """Bring the channels in `scratch` up to date with the state's positions."""
    count, pairs = model.waveguides * model.antennas, scratch.pairs
    for k in range(model.users):
        start = np.uint64(k * count)
        for i in range(np.uint64(count)):
            pairs[0, start + i] = state[i]
    for i in range(count):
        scratch.antennas[1, i] = np.exp(-model.attenuation * state[i])
    fill_channels(model, pairs)


@inlined
def _set_coefficients(model: Model, state: FloatArray, scratch: Scratch) -> None:
    guides, antennas, rows = model.waveguides, model.antennas, scratch.antennas
    count = guides * antennas
    total = TINY
    for i in range(2 * count, len(state)):
        total += state[i] * state[i]
    scratch.norms[guides] = np.sqrt(total)
    for n in range(guides):
        if model.feed_is_free:
            feed = complex(state[2 * count + n], state[2 * count + guides + n])
            feed *= 1 / scratch.norms[guides]
        else:
            feed = model.fixed_feed[n] * state[2 * count + n]
        total = TINY
        for m in range(antennas):
            i = n * antennas + m
            if model.split == FREE:
                rows[0, i] = state[count + i]
            elif model.split == EQUAL:
                rows[0, i] = 1 / rows[1, i]
            else:
                rows[0, i] = model.split_amplitudes[m]
            total += rows[0, i] * rows[0, i]
        norm = 1.0 if model.split == PROPORTIONAL else np.sqrt(total)
        scratch.feed[n], scratch.norms[n] = feed, norm
        for i in range(n * antennas, (n + 1) * antennas):
            rows[0, i] /= norm
            radiated = rows[0, i] * rows[1, i]
            rows[2, i], rows[3, i] = feed.real * radiated, feed.imag * radiated


@kernel
def soft_minimum(
    model: Model,
    state: FloatArray,
    multipliers: FloatArray,
    sharpness: float,
    moved: bool,
    scratch: Scratch,
    gradient: FloatArray,
) -> float:
    """F = -ln(sum_k mu_k exp(-b ln|y_k|^2)) / b, for multipliers mu and sharpness b.

    Fills `gradient`, and in `scratch` the signals and the softmax weights, which are the next
    multipliers. Unless `moved`, the channels in `scratch` are taken to be current.
    """
    if moved:
        place_antennas(model, state, scratch)
    _set_coefficients(model, state, scratch)
    count = np.uint64(model.waveguides * model.antennas)
    pairs, rows = scratch.pairs, scratch.antennas
    lowest = np.inf
    for k in range(model.users):
        start = np.uint64(k) * count
        real = imaginary = 0.0
        for i in range(count):
            real += rows[2, i] * pairs[3, start + i] - rows[3, i] * pairs[4, start + i]
            imaginary += rows[2, i] * pairs[4, start + i] + rows[3, i] * pairs[3, start + i]
        scratch.signal[k] = complex(real, imaginary)
        power = (real * real + imaginary * imaginary) * model.gain[k] * model.gain[k]
        scratch.log_snr[k] = np.log(power + TINY)
        lowest = min(lowest, scratch.log_snr[k])
    total = 0.0
    for k in range(model.users):
        excess = sharpness * (scratch.log_snr[k] - lowest)
        scratch.softmax[k] = multipliers[k] * np.exp(-excess) if excess < 40 else 0.0
        total += scratch.softmax[k]
    for k in range(model.users):
        scratch.softmax[k] /= total
    _pull_on_antennas(model, scratch)
    _chain_to_state(model, scratch, gradient)
    return lowest - np.log(total) / sharpness


@inlined
def _pull_on_antennas(model: Model, scratch: Scratch) -> None:
    """Rows 4 to 7: dF = Re(row[4:6] d coefficient + coefficient row[6:8] dx)."""
    count = np.uint64(model.waveguides * model.antennas)
    pairs, rows = scratch.pairs, scratch.antennas
    for row in range(4, 8):
        for i in range(count):
            rows[row, i] = 0
    for k in range(model.users):
        if scratch.softmax[k] < 1e-9:
            continue
        y, start = scratch.signal[k], np.uint64(k) * count
        pull = y.conjugate() * (2 * scratch.softmax[k] / (y.real**2 + y.imag**2 + TINY))
        for i in range(count):
            j = start + i
            real = pull.real * pairs[3, j] - pull.imag * pairs[4, j]
            imaginary = pull.real * pairs[4, j] + pull.imag * pairs[3, j]
            rows[4, i] += real
            rows[5, i] += imaginary
            rows[6, i] += real * pairs[5, j] + imaginary * pairs[6, j]
            rows[7, i] += imaginary * pairs[5, j] - real * pairs[6, j]


@inlined
def _chain_to_state(model: Model, scratch: Scratch, gradient: FloatArray) -> None:
    guides, antennas, rows = model.waveguides, model.antennas, scratch.antennas
    count = guides * antennas
    radial = 0.0
    for n in range(guides):
        feed, on_feed = scratch.feed[n], 0j
        for i in range(n * antennas, (n + 1) * antennas):
            on_feed += complex(rows[4, i], rows[5, i]) * (rows[0, i] * rows[1, i])
        on_scale = (on_feed * feed).real
        radial += on_scale
        for i in range(n * antennas, (n + 1) * antennas):
            on_amplitude = (feed.real * rows[4, i] - feed.imag * rows[5, i]) * rows[1, i]
            tangential = on_amplitude - on_scale * rows[0, i]
            gradient[i] = rows[2, i] * rows[6, i] - rows[3, i] * rows[7, i]
            gradient[i] -= model.attenuation * on_amplitude * rows[0, i]
            if model.split == EQUAL:
                gradient[i] += model.attenuation * tangential * rows[0, i]
            gradient[count + i] = tangential / scratch.norms[n] if model.split == FREE else 0.0
        if not model.feed_is_free:
            on_feed = complex((on_feed * model.fixed_feed[n]).real, 0)
        gradient[2 * count + n], gradient[2 * count + guides + n] = on_feed.real, -on_feed.imag
    if model.feed_is_free:
        norm = scratch.norms[guides]
        for n in range(guides):
            i, j = 2 * count + n, 2 * count + guides + n
            gradient[i] = (gradient[i] - radial * scratch.feed[n].real) / norm
            gradient[j] = (gradient[j] - radial * scratch.feed[n].imag) / norm
