"""Smooth local ascent: projected L-BFGS on the soft minimum, in a method of multipliers."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.broadcast.objective import MEMORY, Scratch, place_antennas, soft_minimum
from pinch.kernels.jit import inlined, integer, kernel
from pinch.kernels.model import FREE, Model
from pinch.kernels.vectors import smallest

POSITIONS, AMPLITUDES, FEED = 1, 2, 4


@kernel
def normalize(model: Model, state: FloatArray) -> None:
    """Scale each waveguide's amplitudes, and a free feed, to unit length."""
    count = model.waveguides * model.antennas
    for n in range(model.waveguides + model.feed_is_free):
        start = count + n * model.antennas
        stop = start + model.antennas if n < model.waveguides else len(state)
        total = 0.0
        for i in range(start, stop):
            total += state[i] * state[i]
        for i in range(start, stop):
            state[i] = state[i] / np.sqrt(total) if total > 1e-200 else 1 / np.sqrt(stop - start)


@kernel
def _set_box(model: Model, state: FloatArray, free: int, box: FloatArray) -> None:
    """Rows of `box`: lower limit, upper limit and inverse curvature of each variable.

    Neighbours share the slack between them, so any point in the box meets C1 and C2.
    """
    guides, antennas = model.waveguides, model.antennas
    count = guides * antennas
    for i in range(len(state)):
        box[0, i], box[1, i], box[2, i] = state[i], state[i], 0.0
    slope = 2 * np.pi * model.per_wavelength * model.effective_index
    for n in range(guides):
        real, imaginary = 2 * count + n, 2 * count + guides + n
        power = state[real] ** 2 + state[imaginary] ** 2 if model.feed_is_free else 1 / guides
        power += 0.1 / guides
        if model.feed_is_free and free & FEED:
            box[0, real], box[1, real], box[2, real] = -np.inf, np.inf, 0.5
            box[0, imaginary], box[1, imaginary], box[2, imaginary] = -np.inf, np.inf, 0.5
        elif not model.feed_is_free and free & AMPLITUDES and model.split == FREE:
            box[0, real], box[1, real], box[2, real] = 0.0, 1.0, 0.5 / power
        for m in range(antennas):
            i = n * antennas + m
            if free & POSITIONS and len(model.sites) == 0:
                before = (state[i] - state[i - 1] - model.spacing) / 2 if m else state[i]
                after = (state[i + 1] - state[i] - model.spacing) / 2
                box[0, i] = state[i] - max(before, 0.0)
                box[1, i] = state[i] + max(after, 0.0) if m + 1 < antennas else model.length
                box[2, i] = 0.5 / (power * (state[count + i] ** 2 + 0.1 / antennas) * slope**2)
            if free & AMPLITUDES and model.split == FREE and antennas > 1:
                box[0, count + i], box[1, count + i], box[2, count + i] = 0.0, np.inf, 0.5 / power


@inlined
def _quasi_newton_step(
    history: FloatArray, stored: int, scale: FloatArray, gradient: FloatArray, step: FloatArray
) -> None:
    """The L-BFGS two-loop recursion. history[slot] holds s, y and, in row 2, 1 / (s . y)."""
    size = len(step)
    for i in range(size):
        step[i] = gradient[i] if scale[i] > 0 else 0.0
    oldest = max(stored - MEMORY, 0)
    for age in range(stored - 1, oldest - 1, -1):
        slot, product = age % MEMORY, 0.0
        for i in range(size):
            product += history[slot, 0, i] * step[i]
        product *= history[slot, 2, 0]
        history[slot, 2, 1] = product
        for i in range(size):
            step[i] -= product * history[slot, 1, i]
    stretch = history[(stored - 1) % MEMORY, 2, 2] if stored else 0.5
    for i in range(size):
        step[i] *= stretch * scale[i]
    for age in range(oldest, stored):
        slot, product = age % MEMORY, 0.0
        for i in range(size):
            product += history[slot, 1, i] * step[i]
        product = history[slot, 2, 1] - product * history[slot, 2, 0]
        for i in range(size):
            step[i] += product * history[slot, 0, i]
    for i in range(size):
        step[i] = step[i] if scale[i] > 0 else 0.0


@kernel
def ascend(
    model: Model,
    state: FloatArray,
    multipliers: FloatArray,
    sharpness: float,
    free: int,
    steps: int,
    tolerance: float,
    scratch: Scratch,
) -> float:
    """Raise the soft minimum over the `free` variables, in place; return its value.

    Leaves `scratch` at the final state.
    """
    size = len(state)
    normalize(model, state)
    box, work, history = scratch.box, scratch.vectors, scratch.history
    gradient, trial, trial_gradient, step, scale = work[0], work[1], work[2], work[3], work[4]
    _set_box(model, state, free, box)
    moves = (free & POSITIONS) > 0 and len(model.sites) == 0
    if not moves:
        place_antennas(model, state, scratch)
    value = soft_minimum(model, state, multipliers, sharpness, moves, scratch, gradient)
    stored = stalls = integer(0)
    for _ in range(steps):
        for i in range(size):
            limit = box[1, i] if gradient[i] > 0 else box[0, i]
            scale[i] = box[2, i] if state[i] != limit else 0.0
        _quasi_newton_step(history, stored, scale, gradient, step)
        length, reached = 1.0, -np.inf
        for _ in range(12):
            promised = 0.0
            for i in range(size):
                trial[i] = min(max(state[i] + length * step[i], box[0, i]), box[1, i])
                promised += gradient[i] * (trial[i] - state[i])
            reached = soft_minimum(
                model, trial, multipliers, sharpness, moves, scratch, trial_gradient
            )
            if reached >= value + 1e-4 * max(promised, 0.0):
                break
            length *= min(max(0.5 * promised / (promised + value - reached), 0.1), 0.5)
        if not reached >= value:
            soft_minimum(model, state, multipliers, sharpness, moves, scratch, gradient)
            if stored == 0:
                break
            stored = 0
            continue
        curvature = weighted = 0.0
        for i in range(size):
            step[i] = gradient[i] - trial_gradient[i] if scale[i] > 0 else 0.0
            curvature += step[i] * (trial[i] - state[i])
            weighted += step[i] * step[i] * scale[i]
        if curvature > 1e-10 * weighted + 1e-30:
            slot = stored % MEMORY
            for i in range(size):
                history[slot, 0, i], history[slot, 1, i] = trial[i] - state[i], step[i]
            history[slot, 2, 0], history[slot, 2, 2] = 1 / curvature, curvature / weighted
            stored += 1
        for i in range(size):
            state[i], gradient[i] = trial[i], trial_gradient[i]
        stalls = stalls + 1 if reached - value < tolerance else 0
        value = reached
        if stalls == 2:
            break
    normalize(model, state)
    return value


@kernel
def update_multipliers(multipliers: FloatArray, scratch: Scratch, floor: float) -> None:
    """Take the softmax weights, with a floor so that no user drops out of sight."""
    for k in range(len(multipliers)):
        multipliers[k] = (1 - floor) * scratch.softmax[k] + floor / len(multipliers)


@kernel
def polish(
    model: Model, state: FloatArray, multipliers: FloatArray, free: int, scratch: Scratch
) -> float:
    """Climb to a local maximum of the true minimum, in place; return min_k ln|y_k|^2."""
    sharpness, lowest = 30.0, -np.inf
    for _ in range(10):
        tolerance = 1e-4 / sharpness
        value = ascend(model, state, multipliers, sharpness, free, integer(60), tolerance, scratch)
        update_multipliers(multipliers, scratch, 1e-3)
        lowest = smallest(scratch.log_snr)
        if value - lowest < 2e-5:
            break
        sharpness *= 2.5
    return lowest
