"""Settle the precoder, then an iterated local search over the antennas."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import FEED, LINKS_GIVEN
from pinch.kernels.climbing import Climb, make_climb
from pinch.kernels.jit import integer, kernel, pasted
from pinch.kernels.model import Model
from pinch.kernels.randomness import Random
from pinch.kernels.streams.moves import (
    aim_along_gradient,
    aim_at_stream,
    exchange,
    hand_over,
    hop,
    lift,
    make_seats,
    redraw_precoding,
    reseat,
)
from pinch.kernels.streams.objective import Scratch, ascend, leave_out, make_scratch
from pinch.kernels.streams.oracle import Oracle, take_pulls
from pinch.kernels.streams.own_moves import aim_at_wanted, redraw_aims, wake
from pinch.kernels.streams.pooling import rebalance
from pinch.kernels.streams.task import Task
from pinch.kernels.tables import Window, tabulate
from pinch.kernels.vectors import assign

SHARPNESS, FLOOR = 6.0, 0.05
# The share of rounds that draw the precoder anew, as no gradient revives a silent stream.
REVIVALS = 0.1


class Effort(NamedTuple):
    """Margins are in the objective's unit, nepers of SINR."""

    restarts: int  # of the precoder, before the antennas move
    rounds: int
    steps: int  # of each stage of a climb
    memory: int
    handovers: float  # the share of rounds that give a waveguide to another stream
    temperature: float  # the walker may take a trial that is worse by up to this, at first
    enough: float  # stop at this value
    polish: int  # the most steps in each stage of the last climb
    mends: float = 0.0  # the share of moves after which one more antenna goes to restore the nulls
    visits: float = 0.0  # the share of scans that keep near a random user
    hops: float = 0.0  # the share of rounds that move a lone antenna without a scan


def search(
    model: Model,
    task: Task,
    oracle: Oracle,
    states: FloatArray,
    channels: ComplexArray,
    free: int,
    effort: Effort,
    envelope: FloatArray,
    window: Window,
    feeds: ComplexArray,
    rng: Random,
) -> None:
    """Improve each of `states` in place, and put its F, transposed, in `feeds`.

    With LINKS_GIVEN, each state has its own `channels`, (states, K, N).
    """
    scratch, work = make_scratch(model, task, oracle), make_climb(states.shape[1], effort.memory)
    signals, guides, users = scratch.signals, model.waveguides, model.users
    table = tabulate(model, envelope, window, rng)
    seats = make_seats(model, table, effort.visits, oracle.settings[0].strays)
    held, even = free & (FEED | LINKS_GIVEN), signals.softmax.copy()
    walker, trial = np.empty(states.shape[1]), np.empty(states.shape[1])
    multipliers, walker_weights, weights = (
        signals.softmax.copy(),
        signals.softmax.copy(),
        signals.softmax.copy(),
    )
    on_channels, received = signals.on_channels.copy(), signals.received.copy()
    for draw in range(len(states)):
        state, best, walking = states[draw], -np.inf, -np.inf
        for k in range(users if free & LINKS_GIVEN else 0):
            for n in range(guides):
                scratch.guided[k, n] = channels[draw, k, n]
        assign(walker, state)
        for turn in range(-effort.restarts - 2, effort.rounds):
            if best > min(effort.enough, oracle.settings[0].enough):
                break
            assign(trial, walker)
            _rebalance(task, oracle, weights, walker_weights, 1.0 if turn < 0 else FLOOR)
            repairs, n, slack = 0, int(rng.random() * guides), 0.0
            revives = turn >= 0 and (task.sums or task.is_own) and rng.random() < REVIVALS
            if revives or -effort.restarts - 2 < turn < 0:
                scatter = 1.0 * (rng.random() < 0.5 if revives else turn > -effort.restarts - 1)
                if task.is_own:
                    redraw_aims(model, task, oracle.wanted, signals.channels, scatter, trial, rng)
                    for i in range(len(trial) - task.extras + 1, len(trial)):
                        is_drawn = scatter * oracle.settings[0].frees_variables * rng.random() > 0.5
                        trial[i] = rng.random() if is_drawn else trial[i]
                else:
                    redraw_precoding(model, task, signals, scatter, trial, rng)
                repairs, slack = 2 * revives, 0.5 / guides * revives
            elif turn >= 0 and effort.hops and rng.random() < effort.hops:
                hop(model, n, trial, rng)
            elif turn >= 0 and rng.random() >= effort.handovers:
                aim_along_gradient(task, seats, on_channels, n)
                lift(model, seats, n, 1 + int(model.antennas * rng.random() ** 2), trial, rng)
                reseat(model, table, seats, n, trial, rng)
            elif turn >= 0:
                repairs, slack, other = 2, 1.5 / guides, int(rng.random() * guides)
                if other != n and rng.random() < 0.4:
                    for guide, source in ((n, other), (other, n)):
                        aim_along_gradient(task, seats, on_channels, source)
                        lift(model, seats, guide, model.antennas, trial, rng)
                        reseat(model, table, seats, guide, trial, rng)
                    exchange(model, task, n, other, trial)
                else:
                    if task.is_own:
                        user, stream = aim_at_wanted(oracle.wanted, seats, received, rng)
                        wake(model, task, oracle.wanted, stream, trial, rng)
                    else:
                        user = int(rng.random() * users)
                        aim_at_stream(task, seats, received, user, rng)
                    lift(model, seats, n, model.antennas, trial, rng)
                    reseat(model, table, seats, n, trial, rng)
                    hand_over(model, task, on_channels, received, n, user, trial, rng)
            value, moving = -np.inf, free if turn >= 0 else held
            heat = effort.temperature * (1 - turn / max(effort.rounds, 1)) * (turn >= 0)
            passing = walking - heat * rng.random() ** 2
            for repair in range(repairs + 1):
                if repair:
                    aim_along_gradient(task, seats, signals.on_channels, n)
                    lift(model, seats, n, (model.antennas + 1) // 2, trial, rng)
                    reseat(model, table, seats, n, trial, rng)
                if turn >= 0 and rng.random() < effort.mends:
                    mender = n if rng.random() < 0.5 else int(rng.random() * guides)
                    lift(model, seats, mender, integer(1), trial, rng)
                    _rebalance(task, oracle, even, weights, 1.0)
                    _miss(model, task, scratch, even, mender, seats.kept, trial, work)
                    aim_along_gradient(task, seats, signals.on_channels, mender)
                    reseat(model, table, seats, mender, trial, rng)
                goal = passing - slack * (1 - repair / max(repairs, 1))
                value = _contend(
                    model, task, scratch, weights, moving, trial, goal, effort.steps, work
                )
                if value < goal or value > walking:
                    break
            if value > passing:
                walking = value
                assign(walker, trial)
                assign(walker_weights, weights)
                _copy(on_channels, signals.on_channels)
                _copy(received, signals.received)
            if value > best:
                best = value
                assign(state, trial)
                assign(multipliers, weights)
        sharpness, value = 20.0, np.inf
        for _ in range(8):
            before, steps, tolerance = value, effort.polish, 1e-5 / sharpness
            value = ascend(
                model, task, scratch, multipliers, sharpness, free, state, steps, tolerance, work
            )
            _rebalance(task, oracle, multipliers, signals.softmax, 1e-3)
            sharpness *= 2.5
            if abs(value - before) < 1e-7:
                break
        _copy(feeds[draw], signals.feeds)


@pasted
def _miss(
    model: Model,
    task: Task,
    scratch: Scratch,
    multipliers: FloatArray,
    n: int,
    kept: FloatArray,
    state: FloatArray,
    work: Climb,
) -> None:
    """The gradient without waveguide n's lifted antenna. At a sharpness of 1 it is that of all the
    users' leaks together, so it points at the signal that would cancel them.
    """
    leave_out(model, scratch, n, kept, state)
    given = integer(FEED | LINKS_GIVEN)
    ascend(model, task, scratch, multipliers, 1.0, given, state, integer(0), 0.0, work)


@pasted
def _contend(
    model: Model,
    task: Task,
    scratch: Scratch,
    multipliers: FloatArray,
    free: int,
    state: FloatArray,
    goal: float,
    steps: int,
    work: Climb,
) -> float:
    """Climb in ever longer stages, while the last stage's gain could still reach `goal`."""
    value = ascend(
        model, task, scratch, multipliers, SHARPNESS, free, state, steps // 2, 1e-4, work
    )
    for stage in range(4):
        before, sharpness = value, SHARPNESS * (1 if stage < 2 else 4)
        value = ascend(model, task, scratch, multipliers, sharpness, free, state, steps, 1e-4, work)
        _rebalance(
            task, scratch.oracle, multipliers, scratch.signals.softmax, FLOOR if stage < 1 else 0.01
        )
        # With no minimum to sharpen, a stage that gains nothing is the last.
        is_exact = len(multipliers) == 1 or (task.sums and task.streams == model.users)
        if value + abs(value - before) < goal or (is_exact and value < before + 1e-3):
            break
        steps *= 2
    return value


@kernel
def _rebalance(
    task: Task, oracle: Oracle, multipliers: FloatArray, softmax: FloatArray, floor: float
) -> None:
    if task.is_own:
        take_pulls(oracle, multipliers, softmax, floor)
    else:
        rebalance(task, multipliers, softmax, floor)


@kernel
def _copy(target: ComplexArray, source: ComplexArray) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]
