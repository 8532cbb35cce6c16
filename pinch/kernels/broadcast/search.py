"""Iterated local search over whole designs: lift, reseat, refine, keep the best."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import EVERYTHING
from pinch.kernels.broadcast.objective import Scratch, make_scratch
from pinch.kernels.broadcast.refine import ascend, polish, update_multipliers
from pinch.kernels.broadcast.reseat import make_pool, reseat
from pinch.kernels.climbing import MEMORY, make_climb
from pinch.kernels.jit import inlined, integer
from pinch.kernels.model import Model
from pinch.kernels.randomness import Random
from pinch.kernels.tables import Window, tabulate
from pinch.kernels.vectors import assign, smallest

# Soft enough that a design is judged by what it could reach once its users are rebalanced.
SHARPNESS = 6.0
WEIGHT_FLOOR = 0.12
RESTART_CHANCE = 0.2
SWEEPS = 3
STEPS = 12
# Margins, as fractions of the walker's distance to the bound: give up on a trial this far below
# the walker, and accept one that is worse by up to this much.
HOPELESS, TEMPERATURE = 0.7, 0.15


def search(
    model: Model,
    state: FloatArray,
    multipliers: FloatArray,
    envelope: FloatArray,
    window: Window,
    random_places: int,
    rounds: int,
    enough: float,
    rng: Random,
) -> None:
    """Improve `state` and its multipliers in place, for `rounds` or until ln|y|^2 is `enough`.

    See `tabulate` for the envelope and the window. Each shortlist also gets `random_places`.
    """
    table = tabulate(model, envelope, window, rng)
    scratch, pool, free = make_scratch(model), make_pool(model, random_places), integer(EVERYTHING)
    work = make_climb(len(state), integer(MEMORY))
    guides, steps, no_steps = model.waveguides, integer(STEPS), integer(0)
    signals = np.empty((guides, model.users), np.complex128)
    walker, trial = state.copy(), state.copy()
    walker_weights, weights = multipliers.copy(), multipliers.copy()
    ascend(model, state, multipliers, SHARPNESS, free, no_steps, 0.0, scratch, work)
    best = walking = smallest(scratch.log_snr)
    # With sites or few antennas there is little freedom to rebalance the users, and the soft
    # minimum misleads: sweeps that follow it may leave the optimum, and it may rank wrongly.
    is_rigid = len(model.sites) > 0 or guides * model.antennas < 4
    for _ in range(rounds):
        if best > enough:
            break
        assign(trial, walker)
        for k in range(model.users):
            weights[k] = (1 - WEIGHT_FLOOR) * walker_weights[k] + WEIGHT_FLOOR / model.users
        ascend(model, trial, weights, SHARPNESS, free, no_steps, 0.0, scratch, work)
        lifted = guides if rng.random() < RESTART_CHANCE else 1 + int(0.2 * rng.random() * guides)
        value, distance = -np.inf, enough - walking
        for sweep in range(1 + int(rng.random() * SWEEPS) if is_rigid else SWEEPS):
            _split_signals(model, scratch, signals)
            first = int(rng.random() * guides)
            for i in range(lifted):
                for k in range(model.users):
                    signals[(first + i) % guides, k] = 0
            for i in range(guides if sweep else min(lifted + 1, guides)):
                n = (first + i) % guides
                reseat(model, table, pool, n, i < lifted, trial, signals, weights, rng)
            before, lifted = value, 0
            value = ascend(model, trial, weights, SHARPNESS, free, steps, 2e-4, scratch, work)
            update_multipliers(weights, scratch.softmax, WEIGHT_FLOOR)
            if value < walking - HOPELESS * distance or value < before + 1e-3:
                break
        # The soft minimum lies above the minimum, so only a contender needs a sharper look.
        if value > walking - TEMPERATURE * distance:
            update_multipliers(weights, scratch.softmax, 0.01)
            value = ascend(model, trial, weights, 4 * SHARPNESS, free, steps, 5e-5, scratch, work)
            update_multipliers(weights, scratch.softmax, 0.01)
        if is_rigid and value > best:
            value = polish(model, trial, weights, free, scratch, work)
        if value > walking - TEMPERATURE * distance * rng.random():
            walking = value
            assign(walker, trial)
            assign(walker_weights, weights)
        if value > best:
            best = value
            assign(state, trial)
            assign(multipliers, weights)
    polish(model, state, multipliers, free, scratch, work)


@inlined
def _split_signals(model: Model, scratch: Scratch, signals: ComplexArray) -> None:
    """What each user receives from each waveguide, at the state that `scratch` was left in."""
    count, antennas, links = model.waveguides * model.antennas, scratch.antennas, scratch.links
    for n in range(model.waveguides):
        for k in range(model.users):
            total = 0j
            for i in range(n * model.antennas, (n + 1) * model.antennas):
                coefficient = complex(antennas.coefficient_real[i], antennas.coefficient_imag[i])
                total += coefficient * complex(links.real[k * count + i], links.imag[k * count + i])
            signals[n, k] = total * model.gain[k]
