"""Smooth local ascent: climb the soft minimum, in a method of multipliers."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.antennas import (
    LINKS_GIVEN,
    POSITIONS,
    cast_shadows,
    normalize,
    place_antennas,
    set_box,
)
from pinch.kernels.broadcast.objective import Scratch, soft_minimum
from pinch.kernels.climbing import Climb, climber
from pinch.kernels.jit import integer, kernel, pasted
from pinch.kernels.model import Model
from pinch.kernels.vectors import smallest


@pasted
def _soft_minimum(
    task: tuple[Model, FloatArray, float, bool, Scratch], state: FloatArray, gradient: FloatArray
) -> float:
    model, multipliers, sharpness, moves, scratch = task
    return soft_minimum(model, state, multipliers, sharpness, moves, scratch, gradient)


_climb = climber(_soft_minimum)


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
    work: Climb,
) -> float:
    """Raise the soft minimum over the `free` variables, in place; return its value.

    Leaves `scratch` at the final state.
    """
    normalize(model, state)
    set_box(model, state, free, work)
    moves = (free & POSITIONS) > 0 and len(model.sites) == 0
    cast_shadows(model, state, scratch.links)
    if not moves and not free & LINKS_GIVEN:
        place_antennas(model, state, scratch.antennas, scratch.links)
    value = _climb((model, multipliers, sharpness, moves, scratch), state, steps, tolerance, work)
    normalize(model, state)
    return value


@kernel
def update_multipliers(multipliers: FloatArray, softmax: FloatArray, floor: float) -> None:
    """Take the softmax weights, with a floor so that no user drops out of sight."""
    for k in range(len(multipliers)):
        multipliers[k] = (1 - floor) * softmax[k] + floor / len(multipliers)


@kernel
def polish(
    model: Model,
    state: FloatArray,
    multipliers: FloatArray,
    free: int,
    scratch: Scratch,
    work: Climb,
) -> float:
    """Climb to a local maximum of the true minimum, in place; return min_k ln|y_k|^2."""
    sharpness, lowest, steps = 30.0, -np.inf, integer(60)
    for _ in range(10):
        tolerance = 1e-4 / sharpness
        value = ascend(model, state, multipliers, sharpness, free, steps, tolerance, scratch, work)
        update_multipliers(multipliers, scratch.softmax, 1e-3)
        lowest = smallest(scratch.log_snr)
        if value - lowest < 2e-5:
            break
        sharpness *= 2.5
    return lowest
