"""A state's objective and gradient for any way of sharing the air, and the climb on it."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import (
    AMPLITUDES,
    FEED,
    LINKS_GIVEN,
    POSITIONS,
    Antennas,
    add_pull,
    cast_shadows,
    chain_to_state,
    clear_pulls,
    link_antennas,
    make_antennas,
    normalize,
    place_antennas,
    received,
    set_box,
    set_coefficients,
)
from pinch.kernels.climbing import Climb, climber
from pinch.kernels.jit import allocating, inlined, kernel, pasted
from pinch.kernels.links import Links
from pinch.kernels.model import Model, variables
from pinch.kernels.ports import follow_leaders, gather_slopes
from pinch.kernels.streams.access import slotted, superposed, uplink
from pinch.kernels.streams.algebra import power
from pinch.kernels.streams.downlink import precoded
from pinch.kernels.streams.oracle import CHANNELS, LINKS, SIZES, Oracle
from pinch.kernels.streams.own import (
    ROOT,
    own_objective,
    pull_links,
    shifter,
    slope_in,
    write_channels,
)
from pinch.kernels.streams.task import (
    DEDICATED,
    PRECODED,
    SLOTTED,
    SUPERPOSED,
    ZERO_FORCED,
    Signals,
    Task,
    make_signals,
    precoding,
)

# Weights and aims stay within this many nepers of 1.
REACH = 40.0
# The most that one climb lowers the power by. A rate cannot fall below 0, so far below a floor the
# price of breaking it stops rising, and would not bring the power back.
POWER_STEP = 0.7


class Scratch(NamedTuple):
    antennas: Antennas
    links: Links
    guided: ComplexArray  # each waveguide's channels, before a chain combines them, (K, N)
    signals: Signals
    oracle: Oracle
    on_phases: FloatArray  # (N,)


@allocating
def make_scratch(model: Model, task: Task, oracle: Oracle) -> Scratch:
    guided = np.zeros((model.users, model.waveguides), np.complex128)
    signals = make_signals(model, task, len(oracle.meanings) if task.is_own else model.users)
    on_phases = np.zeros(model.waveguides)
    return Scratch(make_antennas(model), link_antennas(model), guided, signals, oracle, on_phases)


@kernel
def objective(
    model: Model,
    task: Task,
    scratch: Scratch,
    multipliers: FloatArray,
    sharpness: float,
    free: int,
    state: FloatArray,
    gradient: FloatArray,
) -> float:
    """Channels are worked out anew only if the antennas' variables are among the `free` ones."""
    antennas, links, guided, signals, oracle, _ = scratch
    size, scale, is_live = model.antennas, np.sqrt(model.snr_scale), free & (POSITIONS | AMPLITUDES)
    if is_live:
        update_channels(model, scratch, state)
    _combine(model, task, scratch, state)
    now, slope = precoding(model, task, state), precoding(model, task, gradient)
    has_links = task.is_own and oracle.settings[0].features == LINKS
    if task.is_own:
        if oracle.settings[0].features != SIZES:
            write_channels(model, oracle, antennas, links, guided, state)
        value = own_objective(model, task, oracle, signals, multipliers, sharpness, state, gradient)
    elif task.sharing <= DEDICATED:
        value = precoded(task, signals, now, multipliers, sharpness, slope)
    elif task.sharing == SUPERPOSED:
        value = superposed(task, signals, now, slope)
    elif task.sharing == SLOTTED:
        value = slotted(task, signals, multipliers, sharpness)
    else:
        value = uplink(task, signals, multipliers, sharpness)
    phases, on_phases = variables(model, state).feed_imag, variables(model, gradient).feed_imag
    if is_live:
        clear_pulls(antennas)
        for n in range(model.waveguides):
            turn, chain = shifter(task, phases[n]), n // task.chain
            for k in range(model.users):
                pull = signals.grad_channels[k, chain].conjugate() * turn
                if not (task.is_own or model.guides[n].sends):
                    continue
                if task.chain > 1 and task.is_own and oracle.settings[0].features == CHANNELS:
                    pull += slope_in(oracle, 2 * (k * model.waveguides + n)).conjugate()
                pull *= scale * model.gain[k]
                add_pull(antennas, links, k, n * size, (n + 1) * size, pull)
        if has_links:
            pull_links(model, task, oracle, antennas, links, signals.grad_channels)
        for n in range(model.waveguides):  # chain_to_state overwrites them
            scratch.on_phases[n] = on_phases[n]
        chain_to_state(model, state, antennas, gradient)
        for n in range(model.waveguides):
            on_phases[n] = scratch.on_phases[n]
        for i in range(len(antennas.loss) if has_links else 0):
            gradient[i] += oracle.features[2 * model.users * len(antennas.loss) + i].slope
        if model.has_ports:
            gather_slopes(model, gradient)
    for n in range(model.waveguides if task.chain > 1 else 0):
        total = 0j
        for k in range(model.users):
            total += signals.grad_channels[k, n // task.chain].conjugate() * guided[k, n]
        on_phases[n] = task.is_own * on_phases[n] - (total * shifter(task, phases[n])).imag
    return value


@kernel
def update_channels(model: Model, scratch: Scratch, state: FloatArray) -> None:
    antennas, links, guided, _, _, _ = scratch
    if model.has_ports:
        follow_leaders(model, state)
    place_antennas(model, state, antennas, links)
    set_coefficients(model, state, antennas)
    size, scale = model.antennas, np.sqrt(model.snr_scale)
    for k in range(model.users):
        for n in range(model.waveguides):
            guided[k, n] = received(antennas, links, k, n * size, (n + 1) * size) * (
                scale * model.gain[k]
            )


@kernel
def leave_out(model: Model, scratch: Scratch, n: int, kept: FloatArray, state: FloatArray) -> None:
    """The channels without those of waveguide n's antennas that are not `kept`."""
    cast_shadows(model, state, scratch.links)
    update_channels(model, scratch, state)
    for m in range(model.antennas):
        i = n * model.antennas + m
        for k in range(model.users if kept[m] < 0 else 0):
            own = received(scratch.antennas, scratch.links, k, i, i + 1)
            scratch.guided[k, n] -= own * (np.sqrt(model.snr_scale) * model.gain[k])


@inlined
def _combine(model: Model, task: Task, scratch: Scratch, state: FloatArray) -> None:
    channels, phases = scratch.signals.channels, variables(model, state).feed_imag
    for n in range(model.waveguides):
        # The precoder sees no channel from a port that listens, and so gives it nothing.
        turn, chain = shifter(task, phases[n]) * model.guides[n].sends, n // task.chain
        for k in range(model.users):
            before = channels[k, chain] if n > chain * task.chain else 0j
            channels[k, chain] = before + turn * scratch.guided[k, n]


@pasted
def _objective(
    fixed: tuple[Model, Task, Scratch, FloatArray, float, int],
    state: FloatArray,
    gradient: FloatArray,
) -> float:
    model, task, scratch, multipliers, sharpness, free = fixed
    return objective(model, task, scratch, multipliers, sharpness, free, state, gradient)


_climb = climber(_objective)


@kernel
def ascend(
    model: Model,
    task: Task,
    scratch: Scratch,
    multipliers: FloatArray,
    sharpness: float,
    free: int,
    state: FloatArray,
    steps: int,
    tolerance: float,
    work: Climb,
) -> float:
    """Raise the objective over the `free` variables, in place; return its value."""
    normalize(model, state)
    set_box(model, state, free, work)
    _set_precoding_box(model, task, state, free, work)
    if task.is_own:
        _set_own_box(model, task, scratch.oracle, scratch.signals, state, free, work)
    if not free & LINKS_GIVEN:
        cast_shadows(model, state, scratch.links)
        if not free & (POSITIONS | AMPLITUDES):
            update_channels(model, scratch, state)
    for i in range(len(state)):
        work.gradient[i] = work.trial_gradient[i] = 0.0
    fixed = model, task, scratch, multipliers, sharpness, free
    value = _climb(fixed, state, steps, tolerance, work)
    if model.has_ports:
        follow_leaders(model, state)
    normalize(model, state)
    return value


@inlined
def _set_precoding_box(model: Model, task: Task, state: FloatArray, free: int, work: Climb) -> None:
    feeds, scale = (
        variables(model, work.inverse_curvature),
        precoding(model, task, work.inverse_curvature),
    )
    own = 2 * model.waveguides * (model.antennas + 1)
    for n in range(model.waveguides):
        feeds.feed_real[n] = 0.0  # a waveguide radiates all that it is fed
        feeds.feed_imag[n] = 0.5 * model.waveguides * (task.chain > 1 and not task.is_beam_fixed)
    for k in range(len(scale.log_weight) if free & FEED else 0):
        scale.log_weight[k] = 2.0 * model.users if task.sharing == PRECODED else 0.0
        scale.log_size[k] = 0.1 * model.users
        scale.angle[k] = 0.1 * model.users if task.streams < model.users else 0.0
    for n in range(len(scale.beam_real) if free & FEED and not task.is_beam_fixed else 0):
        scale.beam_real[n], scale.beam_imag[n] = 0.2, 0.2 if task.sharing == SUPERPOSED else 0.0
    for i in range(own - 2 * model.waveguides, len(state)):
        reach = np.inf if i < own or i >= own + 2 * len(scale.angle) else REACH
        is_free = work.inverse_curvature[i] > 0
        work.lower[i], work.upper[i] = (-reach, reach) if is_free else (state[i], state[i])


@kernel
def _set_own_box(
    model: Model,
    task: Task,
    oracle: Oracle,
    signals: Signals,
    state: FloatArray,
    free: int,
    work: Climb,
) -> None:
    """An aim takes steps in proportion to its size, or to the noise if it is a null."""
    settings, now = oracle.settings[0], precoding(model, task, state)
    scale, loudest = precoding(model, task, work.inverse_curvature), 1.0
    for i in range(model.waveguides * model.antennas):
        work.inverse_curvature[i] *= settings.stride**2
    for k in range(model.users):
        for g in range(task.streams):
            loudest = max(loudest, power(signals.received[k, g]))
    for i in range(len(scale.log_size) if free & FEED else 0):
        root = np.sqrt(now.log_size[i] ** 2 + now.angle[i] ** 2)
        level = (root * (ROOT + root)) ** 2 + max(1 / loudest, 1e-8)
        is_null = task.sharing == ZERO_FORCED and task.group[i // task.streams] != i % task.streams
        step = 0.0 if is_null else 0.1 * model.users * level / (ROOT + 2 * root) ** 2
        scale.log_size[i] = scale.angle[i] = step
    for i in range(len(scale.beam_real) if free & FEED and task.sharing == PRECODED else 0):
        scale.beam_real[i] = scale.beam_imag[i] = 0.2 / loudest
    first = len(state) - task.extras
    for i in range(2 * model.waveguides * (model.antennas + 1) + len(now.log_weight), len(state)):
        low, high = -np.inf, np.inf
        if i >= first:
            is_free = settings.frees_power if i == first else settings.frees_variables
            work.inverse_curvature[i] = (1.0 if i == first else 0.1) * is_free
            low, high = (max(state[i] - POWER_STEP, -REACH), 0.0) if i == first else (0.0, 1.0)
        is_free = work.inverse_curvature[i] > 0
        work.lower[i], work.upper[i] = (low, high) if is_free else (state[i], state[i])
