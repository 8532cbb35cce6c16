"""Moves for an objective of one's own. All that they know of it is who wants which stream."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model
from pinch.kernels.randomness import Random
from pinch.kernels.streams.algebra import power
from pinch.kernels.streams.moves import ASLEEP, Seats, redraw_beams
from pinch.kernels.streams.task import PRECODED, Task, precoding

# The root of a stream's aims while it rests. At 0 it would have no slope.
RESTING = 0.02


@kernel
def aim_at_wanted(
    wanted: IntArray, seats: Seats, received: ComplexArray, rng: Random
) -> tuple[int, int]:
    """Choose a user and a stream that it wants, and aim in phase at all who want that stream."""
    user = stream = count = 0
    for k in range(wanted.shape[0]):
        for g in range(wanted.shape[1]):
            count += wanted[k, g]
            if wanted[k, g] and rng.random() * count < 1:
                user, stream = k, g
    others = rng.random() < 0.7
    for k in range(len(seats.target)):
        signal = received[k, stream] + 1e-30
        size = 1.0 if k == user else others * wanted[k, stream] * rng.random()
        seats.target[k] = signal.conjugate() * (size / abs(signal))
    return user, stream


@kernel
def wake(
    model: Model,
    task: Task,
    wanted: IntArray,
    stream: int,
    state: FloatArray,
    rng: Random,
) -> None:
    """No gradient revives a silent stream. Where streams are too many, another may rest for it."""
    now, loudest, own = precoding(model, task, state), 0.0, 0.0
    for i in range(len(now.log_size)):
        level = now.log_size[i] ** 2 + now.angle[i] ** 2
        loudest = max(loudest, level)
        own = max(own, level * wanted[i // task.streams, stream] * (i % task.streams == stream))
    if own >= 0.1 * loudest:
        return
    if task.streams > model.waveguides // task.chain and rng.random() < 0.7:
        _set_stream(model, task, wanted, int(rng.random() * task.streams), RESTING, state, rng)
    _set_stream(model, task, wanted, stream, np.sqrt(loudest), state, rng)


@kernel
def redraw_aims(
    model: Model,
    task: Task,
    wanted: IntArray,
    channels: ComplexArray,
    scatter: float,
    state: FloatArray,
    rng: Random,
) -> None:
    """Each stream aims at those who want it. With `scatter`, some streams are faint or rest, and
    the service's variables are drawn anew.
    """
    now, chains = precoding(model, task, state), channels.shape[1]
    for i in range(len(now.beam_real) if task.sharing == PRECODED else 0):
        now.beam_real[i] = now.beam_imag[i] = 0.0
    for k in range(len(now.log_weight) if task.sharing == PRECODED else 0):
        now.log_weight[k] = -np.log(model.users)
    rests = scatter * (rng.random() < 0.6) * (1 - min(chains / task.streams, 0.8))
    for g in range(task.streams if len(now.log_size) else 0):
        root = RESTING if rng.random() < rests else 1 - 0.9 * scatter * rng.random() ** 2
        _set_stream(model, task, wanted, g, root, state, rng)
    for k in range(len(now.log_weight) if task.sharing == PRECODED and scatter else 0):
        gain = 1.0
        for n in range(chains):
            gain += power(channels[k, n])
        # With more users than chains, a few weights far above the rest choose who gets the nulls.
        spread = np.log(gain) if model.users > chains else 1.0
        now.log_weight[k] -= spread * rng.random() ** 2
    redraw_beams(model, task, scatter, state, rng)


@inlined
def _wants(wanted: IntArray, k: int) -> int:
    count = 0
    for g in range(wanted.shape[1]):
        count += wanted[k, g]
    return count


@kernel
def _set_stream(
    model: Model,
    task: Task,
    wanted: IntArray,
    stream: int,
    root: float,
    state: FloatArray,
    rng: Random,
) -> None:
    """A user who wants only a stream that rests needs no nulls either."""
    now = precoding(model, task, state)
    for k in range(model.users):
        i, angle = k * task.streams + stream, 2 * np.pi * rng.random()
        size = root * wanted[k, stream]
        now.log_size[i], now.angle[i] = size * np.cos(angle), size * np.sin(angle)
        if wanted[k, stream] and task.sharing == PRECODED and _wants(wanted, k) == 1:
            now.log_weight[k] = 2 * ASLEEP if root == RESTING else -np.log(model.users)
