"""What is asked of the streams' kernels, and the arrays that they work in.

The channels H, (K, radio chains), are scaled so that the power and the noise are 1. The feeds F
are the conjugate beamformer, and S = H F is what each user gets of each stream. An array named
grad_X is the objective's gradient in X: d objective = Re sum conj(grad_X) dX.
"""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.kernels.jit import allocating, inlined
from pinch.kernels.model import Model

# How users share the air.
PRECODED, ZERO_FORCED, DEDICATED, SUPERPOSED, SLOTTED, UPLINK = range(6)


class Task(NamedTuple):
    sharing: int
    sums: bool  # the objective is the sum rate, not the min rate
    streams: int
    group: IntArray  # each user's stream, (K,)
    floor: FloatArray  # the SINR that each superposed user must reach, (K,)
    chain: int  # waveguides on each radio chain; their phases are in the state's feed_imag
    is_beam_fixed: bool
    selects: bool  # each time slot feeds one waveguide
    is_own: bool  # Python gives the objective; see own.py
    extras: int  # variables at the state's end, which only such an objective has


class Precoding(NamedTuple):
    """The variables that follow the antennas' in a state. Each is empty where it has no use."""

    log_weight: FloatArray  # how hard the precoder tries to hit each user's aim, (K,)
    # That aim is the signal that the user should get. For an objective of one's own there is one
    # for every stream, and these two hold the real and the imaginary parts of its root.
    log_size: FloatArray
    angle: FloatArray
    beam_real: FloatArray  # the feed, where there is one for each chain
    beam_imag: FloatArray  # for dedicated waveguides, the stream instead, or -1


@inlined
def precoding(model: Model, task: Task, state: FloatArray) -> Precoding:
    own = state[2 * model.waveguides * (model.antennas + 1) : len(state) - task.extras]
    users = model.users if task.sharing <= ZERO_FORCED else 0
    aims = users * task.streams if task.is_own else users
    middle = (len(own) + users + 2 * aims) // 2
    return Precoding(
        own[:users],
        own[users : users + aims],
        own[users + aims : users + 2 * aims],
        own[users + 2 * aims : middle],
        own[middle:],
    )


class Signals(NamedTuple):
    channels: ComplexArray  # H
    grad_channels: ComplexArray
    feeds: ComplexArray  # F transposed, (streams, chains)
    grad_feeds: ComplexArray
    received: ComplexArray  # S, (K, streams)
    grad_received: ComplexArray
    factor: ComplexArray  # Cholesky's of I + H^H diag(weight) H, its diagonal inverted
    aim: ComplexArray  # (K,), like the rest
    weight: FloatArray
    noise: FloatArray  # with the interference
    log_sinr: FloatArray
    grad_log_sinr: FloatArray
    softmax: FloatArray  # the next multipliers
    order: IntArray
    pool_lowest: FloatArray  # (streams,)
    pool_total: FloatArray


@allocating
def make_signals(model: Model, task: Task, multipliers: int) -> Signals:
    users, chains, streams = model.users, model.waveguides // task.chain, task.streams
    return Signals(
        channels=np.zeros((users, chains), np.complex128),
        grad_channels=np.zeros((users, chains), np.complex128),
        feeds=np.zeros((streams, chains), np.complex128),
        grad_feeds=np.zeros((streams, chains), np.complex128),
        received=np.zeros((users, streams), np.complex128),
        grad_received=np.zeros((users, streams), np.complex128),
        factor=np.zeros((chains, chains), np.complex128),
        aim=np.zeros(users, np.complex128),
        weight=np.zeros(users),
        noise=np.zeros(users),
        log_sinr=np.zeros(users),
        grad_log_sinr=np.zeros(users),
        softmax=np.zeros(multipliers),
        order=np.zeros(users, np.int64),
        pool_lowest=np.zeros(streams),
        pool_total=np.zeros(streams),
    )
