"""Projected L-BFGS: raise any smooth objective within a box."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.jit import allocating, inlined, integer, pasted

MEMORY = 6


class Climb(NamedTuple):
    """The caller sets the first three; the rest is work space. Vectors are as long as the point."""

    lower: FloatArray
    upper: FloatArray
    inverse_curvature: FloatArray  # a guess; 0 holds the variable
    gradient: FloatArray
    trial: FloatArray
    trial_gradient: FloatArray
    step: FloatArray
    scale: FloatArray
    moves: FloatArray  # the last steps s, (memory, size)
    changes: FloatArray  # the gradient's falls y over them
    inverse_products: FloatArray  # 1 / (s . y), (memory,)
    projections: FloatArray


@allocating
def make_climb(size: int, memory: int) -> Climb:
    """The memory should exceed the number of stiff directions."""
    return Climb(
        lower=np.empty(size),
        upper=np.empty(size),
        inverse_curvature=np.empty(size),
        gradient=np.empty(size),
        trial=np.empty(size),
        trial_gradient=np.empty(size),
        step=np.empty(size),
        scale=np.empty(size),
        moves=np.empty((memory, size)),
        changes=np.empty((memory, size)),
        inverse_products=np.empty(memory),
        projections=np.empty(memory),
    )


@inlined
def _quasi_newton_step(work: Climb, stored: int, stretch: float) -> None:
    """The two-loop recursion, into `work.step`."""
    step, scale, moves, changes = work.step, work.scale, work.moves, work.changes
    size, memory = len(step), len(moves)
    for i in range(size):
        step[i] = work.gradient[i] if scale[i] > 0 else 0.0
    oldest = max(stored - memory, 0)
    for age in range(stored - 1, oldest - 1, -1):
        slot, product = age % memory, 0.0
        for i in range(size):
            product += moves[slot, i] * step[i]
        product *= work.inverse_products[slot]
        work.projections[slot] = product
        for i in range(size):
            step[i] -= product * changes[slot, i]
    for i in range(size):
        step[i] *= stretch * scale[i]
    for age in range(oldest, stored):
        slot, product = age % memory, 0.0
        for i in range(size):
            product += changes[slot, i] * step[i]
        product = work.projections[slot] - product * work.inverse_products[slot]
        for i in range(size):
            step[i] += product * moves[slot, i]
    for i in range(size):
        step[i] = step[i] if scale[i] > 0 else 0.0


def climber(
    objective: Callable[[Any, FloatArray, FloatArray], float],
) -> Callable[[Any, FloatArray, int, float, Climb], float]:
    """The kernel that climbs `objective(task, point, gradient)`, which must fill the gradient.

    climb(task, point, steps, tolerance, work) moves the point in place and returns its value. Its
    last evaluation is at that point.
    """

    def climb(task: Any, point: FloatArray, steps: int, tolerance: float, work: Climb) -> float:
        size, lower, upper = len(point), work.lower, work.upper
        gradient, trial, trial_gradient = work.gradient, work.trial, work.trial_gradient
        step, scale = work.step, work.scale
        value = objective(task, point, gradient)
        stored = stalls = integer(0)
        stretch = 0.5
        for _ in range(steps):
            for i in range(size):
                limit = upper[i] if gradient[i] > 0 else lower[i]
                scale[i] = work.inverse_curvature[i] if point[i] != limit else 0.0
            _quasi_newton_step(work, stored, stretch)
            length, reached = 1.0, -np.inf
            for _ in range(12):
                promised = 0.0
                for i in range(size):
                    trial[i] = min(max(point[i] + length * step[i], lower[i]), upper[i])
                    promised += gradient[i] * (trial[i] - point[i])
                reached = objective(task, trial, trial_gradient)
                if reached >= value + 1e-4 * max(promised, 0.0):
                    break
                length *= min(max(0.5 * promised / (promised + value - reached), 0.1), 0.5)
            if not reached >= value:
                objective(task, point, gradient)
                if stored == 0:
                    break
                stored, stretch = 0, 0.5
                continue
            curvature = weighted = 0.0
            for i in range(size):
                step[i] = gradient[i] - trial_gradient[i] if scale[i] > 0 else 0.0
                curvature += step[i] * (trial[i] - point[i])
                weighted += step[i] * step[i] * scale[i]
            if curvature > 1e-10 * weighted + 1e-30:
                slot = stored % len(work.moves)
                for i in range(size):
                    work.moves[slot, i], work.changes[slot, i] = trial[i] - point[i], step[i]
                work.inverse_products[slot], stretch = 1 / curvature, curvature / weighted
                stored += 1
            for i in range(size):
                point[i], gradient[i] = trial[i], trial_gradient[i]
            stalls = stalls + 1 if reached - value < tolerance else 0
            value = reached
            if stalls == 2:
                break
        return value

    return pasted(climb)
