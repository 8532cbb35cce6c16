"""The mean over draws of the weakest user's ln(1 + SNR), less a constant, and its gradient.

The model's users are those of every draw, one draw after the other. Over a band, a draw has them
once for each of its frequencies, and a user's rate is its mean over those.
"""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import (
    EVERYTHING,
    Antennas,
    add_pull,
    cast_shadows,
    chain_to_state,
    clear_pulls,
    normalize,
    place_antennas,
    received,
    set_box,
    set_coefficients,
)
from pinch.kernels.climbing import Climb, climber
from pinch.kernels.jit import integer, kernel, pasted
from pinch.kernels.links import Links
from pinch.kernels.model import Model
from pinch.kernels.vectors import smallest

# Of the soft minimum over the users' mean rates, which are too few to smooth each other.
SHARPNESS = 40.0


class Sample(NamedTuple):
    draws: int
    frequencies: int
    antennas: Antennas
    links: Links
    signals: ComplexArray  # of one draw's users
    levels: FloatArray  # their means over the frequencies


@kernel
def mean_log_snr(model: Model, sample: Sample, state: FloatArray, gradient: FloatArray) -> float:
    """A mean of many minima is smooth enough to climb as it is."""
    draws, frequencies, antennas, links, signals, levels = sample
    place_antennas(model, state, antennas, links)
    set_coefficients(model, state, antennas)
    none, count, floor = integer(0), len(antennas.loss), 1 / model.snr_scale
    clear_pulls(antennas)
    users, total = len(levels), 0.0
    for first in range(0, draws * len(signals), len(signals)):
        weakest, lowest = 0, np.inf
        for j in range(len(signals)):
            signals[j] = y = (
                received(antennas, links, first + j, none, count) * model.gain[first + j]
            )
            if y.real**2 + y.imag**2 < lowest:
                weakest, lowest = j, y.real**2 + y.imag**2
        if frequencies == 1:
            total += np.log(lowest + floor)
            pull = signals[weakest].conjugate() * (
                2 * model.gain[first + weakest] / ((lowest + floor) * draws)
            )
            add_pull(antennas, links, first + weakest, none, count, pull)
            continue
        for k in range(users):
            levels[k] = 0.0
            for j in range(k, len(signals), 2 * users):  # two to a logarithm
                one, other = signals[j], signals[j + users]
                both = (one.real**2 + one.imag**2 + floor) * (other.real**2 + other.imag**2 + floor)
                levels[k] += np.log(both) / frequencies
        lowest, weights = smallest(levels), 0.0
        for k in range(users):
            levels[k] = np.exp(-SHARPNESS * (levels[k] - lowest))
            weights += levels[k]
        total += lowest - np.log(weights) / SHARPNESS
        for k in range(users):
            weight = 2 * levels[k] / (weights * frequencies * draws)
            for j in range(k, len(signals) if levels[k] > 1e-4 else 0, users):
                y = signals[j]
                pull = y.conjugate() * (
                    weight * model.gain[first + j] / (y.real**2 + y.imag**2 + floor)
                )
                add_pull(antennas, links, first + j, none, count, pull)
    chain_to_state(model, state, antennas, gradient)
    return total / draws


@pasted
def _mean_log_snr(task: tuple[Model, Sample], state: FloatArray, gradient: FloatArray) -> float:
    return mean_log_snr(task[0], task[1], state, gradient)


_climb = climber(_mean_log_snr)


@kernel
def ascend(model: Model, sample: Sample, state: FloatArray, steps: int, work: Climb) -> float:
    normalize(model, state)
    set_box(model, state, EVERYTHING, work)
    cast_shadows(model, state, sample.links)
    value = _climb((model, sample), state, steps, 3e-4, work)
    normalize(model, state)
    return value
