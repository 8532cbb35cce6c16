"""The mean over draws of the weakest user's ln(1 + SNR), less a constant, and its gradient.

The model's users are those of every draw, one draw after the other.
"""

from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray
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


class Sample(NamedTuple):
    draws: int
    antennas: Antennas
    links: Links


@kernel
def mean_log_snr(model: Model, sample: Sample, state: FloatArray, gradient: FloatArray) -> float:
    """A mean of many minima is smooth enough to climb as it is."""
    draws, antennas, links = sample
    place_antennas(model, state, antennas, links)
    set_coefficients(model, state, antennas)
    none, count = integer(0), len(antennas.loss)
    clear_pulls(antennas)
    users, total = model.users // draws, 0.0
    for first in range(0, model.users, users):
        weakest, lowest, signal = first, np.inf, 0j
        for k in range(first, first + users):
            y = received(antennas, links, k, none, count)
            power = (y.real**2 + y.imag**2) * model.gain[k] ** 2
            if power < lowest:
                weakest, lowest, signal = k, power, y
        lowest += 1 / model.snr_scale
        total += np.log(lowest)
        pull = signal.conjugate() * (2 * model.gain[weakest] ** 2 / (lowest * draws))
        add_pull(antennas, links, weakest, none, count, pull)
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
