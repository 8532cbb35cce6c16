"""The beamformer or the power ratios alone, with the antennas held."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import LINKS_GIVEN
from pinch.kernels.broadcast.objective import make_scratch
from pinch.kernels.broadcast.refine import ascend, polish, update_multipliers
from pinch.kernels.climbing import MEMORY, make_climb
from pinch.kernels.jit import integer
from pinch.kernels.model import Model
from pinch.kernels.randomness import Random
from pinch.kernels.vectors import assign


def tune(
    model: Model,
    states: FloatArray,
    multipliers: FloatArray,
    free: int,
    restarts: int,
    channels: ComplexArray,
    rng: Random,
) -> None:
    """Climb from each of `states` in the `free` variables, in place; then from random feeds too.

    With LINKS_GIVEN, each state has its own `channels`, (states, K, N), in place of the model's.
    """
    scratch, work = make_scratch(model), make_climb(states.shape[1], integer(MEMORY))
    trial, weights, first = np.empty(states.shape[1]), multipliers.copy(), multipliers.copy()
    for draw in range(len(states)):
        state, links, steps = states[draw], scratch.links, integer(30)
        for n in range(model.waveguides if free & LINKS_GIVEN else 0):
            scratch.antennas.loss[n] = 1.0
            for k in range(model.users):
                links.real[k * model.waveguides + n] = channels[draw, k, n].real
                links.imag[k * model.waveguides + n] = channels[draw, k, n].imag
        assign(multipliers, first)
        best = polish(model, state, multipliers, free, scratch, work)
        for _ in range(restarts):
            assign(trial, state)
            for i in range(len(state) - 2 * model.waveguides, len(state)):
                trial[i] = rng.random() - 0.5
            for k in range(model.users):
                weights[k] = 1 / model.users
            # With any multipliers the soft minimum lies above the minimum, so few need a polish.
            ascend(model, trial, weights, 8.0, free, steps, 1e-4, scratch, work)
            update_multipliers(weights, scratch.softmax, 0.01)
            if ascend(model, trial, weights, 30.0, free, steps, 1e-5, scratch, work) > best:
                value = polish(model, trial, weights, free, scratch, work)
                if value > best:
                    best = value
                    assign(state, trial)
                    assign(multipliers, weights)
