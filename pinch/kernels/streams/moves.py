"""The discrete moves: scan a waveguide for new places, and hand it to another stream."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import sort_antennas
from pinch.kernels.exploration import random_place
from pinch.kernels.jit import allocating, integer, kernel
from pinch.kernels.model import Model, variables
from pinch.kernels.ports import share_antennas
from pinch.kernels.randomness import Random
from pinch.kernels.reach import has_reach, reach_of
from pinch.kernels.scanning import correlate, is_clear, shortlist
from pinch.kernels.streams.algebra import power
from pinch.kernels.streams.task import (
    DEDICATED,
    PRECODED,
    SUPERPOSED,
    ZERO_FORCED,
    Signals,
    Task,
    precoding,
)
from pinch.kernels.tables import Table
from pinch.kernels.vectors import argmax

SHORTLIST = 8
ASLEEP = -12.0  # in nepers, on a user's weight


class Seats(NamedTuple):
    target: ComplexArray  # the scan looks for a high Re sum_k target_k h_k, (K,)
    found: FloatArray
    heights: FloatArray
    promise: FloatArray  # of each chunk
    kept: FloatArray  # the antennas that stay; -1 for the others, (M,)
    visits: float  # the chance that a scan keeps to where a random user hears best
    exploration: float  # the chance that an antenna goes to a place that the scan did not suggest


@allocating
def make_seats(model: Model, table: Table, visits: float, exploration: float) -> Seats:
    size = 2 * model.antennas + SHORTLIST
    return Seats(
        target=np.zeros(model.users, np.complex128),
        found=np.zeros(size),
        heights=np.zeros(size),
        promise=np.zeros(len(table.skipped)),
        kept=np.zeros(model.antennas),
        visits=visits,
        exploration=exploration,
    )


@kernel
def aim_along_gradient(task: Task, seats: Seats, grad_channels: ComplexArray, n: int) -> None:
    """At an optimum the gradient prices the nulls too, so its peaks are the places that gain."""
    for k in range(len(seats.target)):
        seats.target[k] = grad_channels[k, n // task.chain].conjugate()


@kernel
def aim_at_stream(task: Task, seats: Seats, received: ComplexArray, user: int, rng: Random) -> None:
    """In phase with what `user`'s group now receives of its stream."""
    stream = task.group[user]
    for k in range(len(seats.target)):
        signal = received[k, stream] if task.sharing <= DEDICATED else 1 + 0j
        is_wanted = k == user or (task.sharing <= DEDICATED and task.group[k] == stream)
        size = 1.0 if k == user else rng.random()
        seats.target[k] = (signal.conjugate() + 1e-30) * (is_wanted * size / (abs(signal) + 1e-30))


@kernel
def lift(model: Model, seats: Seats, n: int, count: int, state: FloatArray, rng: Random) -> None:
    """Choose `count` of waveguide n's antennas to move, the faintest more often."""
    size, now, kept = model.antennas, variables(model, state), seats.kept
    for m in range(size):
        kept[m] = now.positions[n * size + m]
    for _ in range(count):
        faintest, lowest = 0, np.inf
        for m in range(size):
            faintness = (now.amplitudes[n * size + m] + 0.1) * (1 + rng.random())
            if kept[m] >= 0 and faintness < lowest:
                faintest, lowest = m, faintness
        kept[faintest] = -1.0


@kernel
def reseat(
    model: Model, table: Table, seats: Seats, n: int, state: FloatArray, rng: Random
) -> None:
    """Move waveguide n's lifted antennas to peaks of the scan; or none, if they find no room."""
    size, now, kept, found = model.antennas, variables(model, state), seats.kept, seats.found
    x, amplitudes = (
        now.positions[n * size : (n + 1) * size],
        now.amplitudes[n * size : (n + 1) * size],
    )
    _scan(model, table, seats, n, rng)
    chunks, is_listed = (integer(0), table.counts[n]), False
    for m in range(size):
        tries = 0
        if kept[m] < 0 and (has_reach(model) or not is_listed):  # each has a reach of its own
            shortlist(model, table, n, m, chunks, 1 + 0j, kept, found, seats.heights)
            is_listed = True
        while kept[m] < 0:
            top = argmax(seats.heights)
            place, seats.heights[top] = found[top], -np.inf
            found[top] = -1.0
            if place < 0 or rng.random() < seats.exploration:
                place = random_place(model, n, m, kept, rng)
            elif rng.random() < 0.25:
                continue
            kept[m], tries = place if is_clear(place, kept, model.spacing) else -1.0, tries + 1
            if tries > 8 * len(found):
                return
    for m in range(size):
        if kept[m] != x[m]:
            x[m], amplitudes[m] = kept[m], 1 / np.sqrt(size)
    sort_antennas(x, amplitudes)
    share_antennas(model, n, state)


@kernel
def hop(model: Model, n: int, state: FloatArray, rng: Random) -> None:
    """Move a lone antenna by anything from a few wavelengths to a quarter of its waveguide.

    A climb stays within one ripple. A scan finds peaks at today's prices, and a constraint can
    put the optimum between them.
    """
    (low, high), x = reach_of(model, n, 0), variables(model, state).positions
    far = (high - low) / 4 + 1e-300
    step = far * min(2 / (model.per_wavelength * far), 1.0) ** rng.random()
    x[n] = min(max(x[n] + step * (2 * rng.random() - 1), low), high)
    share_antennas(model, n, state)


@kernel
def _scan(model: Model, table: Table, seats: Seats, n: int, rng: Random) -> None:
    """It covers the chunks that promise nearly the most; now and then, down to 60% of it."""
    depth = 0.0 if has_reach(model) else 1 - 0.4 * 0.01 ** rng.random()
    near = int(rng.random() * model.users) if rng.random() < seats.visits else -1
    chunks, largest = table.counts[n], 1e-300
    for k in range(model.users):
        largest = max(largest, power(seats.target[k]))
    for c in range(chunks):
        seats.promise[c] = 0.0
    for k in range(model.users):
        seats.target[k] *= 1 / np.sqrt(largest)
        size = abs(seats.target[k]) if near < 0 else 1.0 * (k == near)
        for c in range(chunks):
            seats.promise[c] += size * table.scales[n, c, k]
    highest = seats.promise[argmax(seats.promise[:chunks])]
    for c in range(chunks):
        table.skipped[c] = seats.promise[c] < depth * highest
    correlate(table, n, seats.target)


@kernel
def exchange(model: Model, task: Task, n: int, other: int, state: FloatArray) -> None:
    """Two waveguides have swapped their roles. Dedicated ones swap their streams too."""
    now = precoding(model, task, state)
    if task.sharing == DEDICATED:
        now.beam_real[n], now.beam_real[other] = now.beam_real[other], now.beam_real[n]
        now.beam_imag[n], now.beam_imag[other] = now.beam_imag[other], now.beam_imag[n]


@kernel
def hand_over(
    model: Model,
    task: Task,
    grad_channels: ComplexArray,
    received: ComplexArray,
    n: int,
    user: int,
    state: FloatArray,
    rng: Random,
) -> None:
    """Let the precoder know that waveguide n now serves `user`."""
    now, stream = precoding(model, task, state), task.group[user]
    for other in range(model.waveguides if task.sharing == DEDICATED else 0):
        if now.beam_imag[other] == stream and other != n:
            exchange(model, task, n, other, state)
            now.beam_real[n] = 1 / np.sqrt(task.streams)
    if task.sharing == SUPERPOSED and not task.is_beam_fixed:
        now.beam_real[n], now.beam_imag[n] = rng.random(), 0.0
    if not task.sums or task.sharing > ZERO_FORCED or task.is_own:
        return
    # A sum rate may serve a stream nothing. Wake the new one, and perhaps rest the one before.
    before, loudest, chain = 0, 0, n // task.chain
    for k in range(model.users):
        before = (
            k if power(grad_channels[k, chain]) > power(grad_channels[before, chain]) else before
        )
        is_louder = power(received[k, task.group[k]]) > power(
            received[loudest, task.group[loudest]]
        )
        loudest = k if is_louder else loudest
    rests = task.sharing == PRECODED and task.streams > model.waveguides and rng.random() < 0.7
    weight, size = now.log_weight[loudest], now.log_size[loudest]
    level = power(received[loudest, task.group[loudest]])
    for k in range(model.users):
        if task.group[k] == stream and power(received[k, stream]) < 0.01 * level:
            now.log_weight[k], now.log_size[k] = weight, size
        elif rests and task.group[k] == task.group[before] != stream:
            now.log_weight[k] = weight + 2 * ASLEEP


@kernel
def redraw_precoding(
    model: Model,
    task: Task,
    signals: Signals,
    scatter: float,
    state: FloatArray,
    rng: Random,
) -> None:
    """Regularized zero forcing at about equal powers, or with `scatter` a random precoder."""
    now, channels = precoding(model, task, state), signals.channels
    chains = channels.shape[1]
    for k in range(len(now.log_weight)):
        gain = 1e-30
        for n in range(chains):
            gain += power(channels[k, n])
        now.log_weight[k] = -np.log(model.users) + scatter * (rng.random() - 0.5)
        now.log_size[k] = 0.5 * np.log(gain + model.users) * task.sums + scatter * (
            rng.random() - 0.5
        )
        now.angle[k] = 2 * np.pi * scatter * rng.random()
        if task.sharing != PRECODED:
            now.log_weight[k] = np.log(1e8 / gain)
        elif task.sums and scatter * rng.random() > min(chains / task.streams, 0.8):
            now.log_weight[k] = ASLEEP - np.log1p(gain)
    redraw_beams(model, task, scatter, state, rng)


@kernel
def redraw_beams(model: Model, task: Task, scatter: float, state: FloatArray, rng: Random) -> None:
    """With `scatter`, the feeds that a state holds as they are, and the phase shifters."""
    now, is_free = (
        precoding(model, task, state),
        task.sharing >= DEDICATED and not task.is_beam_fixed,
    )
    for n in range(len(now.beam_real) if scatter and is_free else 0):
        now.beam_real[n] = rng.random() - 0.5
        if task.sharing == SUPERPOSED:
            now.beam_imag[n] = rng.random() - 0.5
        else:
            other = int(rng.random() * (n + 1))
            now.beam_imag[n], now.beam_imag[other] = now.beam_imag[other], now.beam_imag[n]
    for n in range(
        model.waveguides if scatter and task.chain > 1 and not task.is_beam_fixed else 0
    ):
        variables(model, state).feed_imag[n] = 2 * np.pi * rng.random()
