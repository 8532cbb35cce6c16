"""The soft minimum of the users' log SNR, and its gradient in the state."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import (
    TINY,
    Antennas,
    add_pull,
    chain_to_state,
    clear_pulls,
    link_antennas,
    make_antennas,
    place_antennas,
    received,
    set_coefficients,
)
from pinch.kernels.jit import allocating, integer, kernel
from pinch.kernels.links import Links
from pinch.kernels.model import Model


class Scratch(NamedTuple):
    """What the last evaluation found. The next one reuses the arrays."""

    antennas: Antennas
    links: Links
    signal: ComplexArray  # (K,), like the rest
    log_snr: FloatArray
    softmax: FloatArray


@allocating
def make_scratch(model: Model) -> Scratch:
    return Scratch(
        antennas=make_antennas(model),
        links=link_antennas(model),
        signal=np.zeros(model.users, np.complex128),
        log_snr=np.zeros(model.users),
        softmax=np.zeros(model.users),
    )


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
    antennas, links, signal, log_snr, softmax = scratch
    if moved:
        place_antennas(model, state, antennas, links)
    set_coefficients(model, state, antennas)
    none, count = integer(0), len(antennas.loss)
    lowest = np.inf
    for k in range(model.users):
        signal[k] = y = received(antennas, links, k, none, count)
        log_snr[k] = np.log((y.real**2 + y.imag**2) * model.gain[k] * model.gain[k] + TINY)
        lowest = min(lowest, log_snr[k])
    total = 0.0
    for k in range(model.users):
        excess = sharpness * (log_snr[k] - lowest)
        softmax[k] = multipliers[k] * np.exp(-excess) if excess < 40 else 0.0
        total += softmax[k]
    clear_pulls(antennas)
    for k in range(model.users):
        softmax[k] /= total
        if softmax[k] >= 1e-9:
            y = signal[k]
            pull = y.conjugate() * (2 * softmax[k] / (y.real**2 + y.imag**2 + TINY))
            add_pull(antennas, links, k, none, count, pull)
    chain_to_state(model, state, antennas, gradient)
    return lowest - np.log(total) / sharpness
