"""Iterated local search that moves a waveguide's antennas as a cluster, or one at a time.

Errors of centimetres scramble the phases between antennas that are far apart. Those a few
wavelengths apart still form a beam, so the moves make and shift such clusters.
"""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.antennas import link_antennas, make_antennas, sort_antennas
from pinch.kernels.climbing import MEMORY, make_climb
from pinch.kernels.exploration import nearest_site, random_place
from pinch.kernels.jit import integer, kernel
from pinch.kernels.model import Model, variables
from pinch.kernels.randomness import Random
from pinch.kernels.robust.objective import Sample, ascend
from pinch.kernels.vectors import assign

# In nepers of SNR: a trial this far below the walker is not climbed; one this far may replace it.
HOPELESS, TEMPERATURE = 1.0, 0.05


def search(
    model: Model,
    state: FloatArray,
    errors: FloatArray,
    frequencies: FloatArray,
    trials: int,
    rng: Random,
) -> float:
    """Improve `state` in place, and return its value.

    errors: the antennas', (draws, NM). frequencies: over the carrier, (draws, 1 or an even count).
    """
    (draws, count), band = errors.shape, frequencies.shape[1]
    size = model.users // draws
    signals, levels = np.zeros(size, np.complex128), np.zeros(size // band)
    sample = Sample(draws, band, make_antennas(model), link_antennas(model), signals, levels)
    work = make_climb(len(state), integer(MEMORY))
    for k in range(model.users):
        for i in range(count):
            # An antenna that is off by e meets a user and a feed that are off by -e.
            sample.links.user_x[k * count + i] -= errors[k // size, i]
            sample.links.feed_x[k * count + i] -= errors[k // size, i]
            sample.links.frequency[k * count + i] = frequencies[k // size, k % size // len(levels)]
    best = walking = ascend(model, sample, state, integer(20), work)
    walker, trial = state.copy(), state.copy()
    for _ in range(trials):
        assign(trial, walker)
        if not _move(model, trial, int(rng.random() * model.waveguides), rng):
            continue
        value = np.inf
        for steps, margin in ((0, HOPELESS), (3, HOPELESS / 5), (10, 0.0)):
            value = ascend(model, sample, trial, steps, work)
            if value < walking - margin:
                break
        if value > walking - TEMPERATURE * rng.random():
            walking = value
            assign(walker, trial)
        if value > best:
            best = value
            assign(state, trial)
    return best


@kernel
def _move(model: Model, state: FloatArray, n: int, rng: Random) -> bool:
    """Change waveguide n's antennas at random; False if they then break C1 or C2."""
    guide, now, size, kind = model.guides[n], variables(model, state), model.antennas, rng.random()
    x, amplitudes = (
        now.positions[n * size : (n + 1) * size],
        now.amplitudes[n * size : (n + 1) * size],
    )
    length, chosen = guide.end - guide.start, int(rng.random() * size)
    shift = (rng.random() - 0.5) * length * 0.01 ** rng.random()
    if kind < 0.55:
        x[0] = x[chosen] + shift if kind < 0.25 else random_place(model, n, chosen, x, rng)
        aim = rng.random() * 2 - 1
        for m in range(size):
            amplitudes[m] = 1.0
            if m > 0:
                x[m] = x[m - 1] + _in_phase_step(model, n, x[0], aim, rng)
    elif kind < 0.8:
        for m in range(size):
            x[m] += shift
    else:
        amplitudes[chosen] = max(amplitudes[chosen], 0.3)
        beside = x[int(rng.random() * size)] + _in_phase_step(
            model, n, x[0], rng.random() * 2 - 1, rng
        )
        x[chosen] = beside if kind < 0.93 else random_place(model, n, chosen, x, rng)
    if model.feed_is_free and rng.random() < 0.5:
        now.feed_real[n], now.feed_imag[n] = 3 * rng.random() ** 3 + 0.01, 0.0
    overrun = max(x[size - 1] - guide.end, 0.0) + min(x[0] - guide.start, 0.0)
    for m in range(size):
        x[m] = nearest_site(model, n, x[m] - overrun, rng.random() < 0.5)
    sort_antennas(x, amplitudes)
    fits = guide.start <= x[0] and x[size - 1] <= guide.end
    for m in range(1, size):
        fits &= x[m] - x[m - 1] >= model.spacing
    return bool(fits)


@kernel
def _in_phase_step(model: Model, n: int, x: float, aim: float, rng: Random) -> float:
    """A short distance over which the phase turns a whole number of times, seen from the cosine
    `aim` or from a user.
    """
    if rng.random() < 0.3:
        k = int(rng.random() * model.users)
        aim = (x - model.user_x[n, k]) / np.sqrt(
            (x - model.user_x[n, k]) ** 2 + model.offset_squared[n, k]
        )
    slope = abs(
        aim + (model.effective_index if x >= model.guides[n].feed_x else -model.effective_index)
    )
    period = 1 / (model.per_wavelength * max(slope, 0.05))
    return float(period * (np.ceil(model.spacing / period) + int(6 * rng.random() ** 3)))
