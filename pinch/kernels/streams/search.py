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
    Seats,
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
from pinch.kernels.streams.oracle import Oracle, take_multipliers
from pinch.kernels.streams.own_moves import aim_at_wanted, redraw_aims, wake
from pinch.kernels.streams.pooling import rebalance
from pinch.kernels.streams.task import Task
from pinch.kernels.tables import Table, Window, tabulate
from pinch.kernels.vectors import assign

SHARPNESS, FLOOR = 6.0, 0.05
# The share of rounds that draw the precoder anew, as no gradient revives a silent stream.
REVIVALS = 0.1


class Effort(NamedTuple):
    """How long the search runs, and by which moves. Margins are in nepers of SINR."""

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


class Walk(NamedTuple):
    """The arrays of the local search. It walks on from `current`, which need not be the best."""

    current: FloatArray
    trial: FloatArray
    best_multipliers: FloatArray
    current_multipliers: FloatArray
    trial_multipliers: FloatArray
    even_multipliers: FloatArray
    grad_channels: ComplexArray  # the objective's gradient at `current`
    received: ComplexArray  # the signals there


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
    table = tabulate(model, envelope, window, rng)
    seats = make_seats(model, table, effort.visits, oracle.settings[0].exploration)
    signals = scratch.signals
    walk = Walk(
        current=np.empty(states.shape[1]),
        trial=np.empty(states.shape[1]),
        best_multipliers=signals.softmax.copy(),
        current_multipliers=signals.softmax.copy(),
        trial_multipliers=signals.softmax.copy(),
        even_multipliers=signals.softmax.copy(),
        grad_channels=signals.grad_channels.copy(),
        received=signals.received.copy(),
    )
    for i in range(len(states)):
        if free & LINKS_GIVEN:
            _copy(scratch.guided, channels[i])
        _walk(model, task, scratch, table, seats, walk, states[i], free, effort, work, rng)
        _polish(model, task, scratch, walk.best_multipliers, states[i], free, effort.polish, work)
        _copy(feeds[i], signals.feeds)


@pasted
def _walk(
    model: Model,
    task: Task,
    scratch: Scratch,
    table: Table,
    seats: Seats,
    walk: Walk,
    state: FloatArray,
    free: int,
    effort: Effort,
    work: Climb,
    rng: Random,
) -> None:
    """Leave the best of all rounds in `state`. Those below 0 change the precoder alone."""
    oracle, signals, guides = scratch.oracle, scratch.signals, model.waveguides
    trial, multipliers, best, current = walk.trial, walk.trial_multipliers, -np.inf, -np.inf
    assign(walk.current, state)
    for turn in range(-effort.restarts - 2, effort.rounds):
        if best > min(effort.enough, oracle.settings[0].enough):
            break
        assign(trial, walk.current)
        _rebalance(task, oracle, multipliers, walk.current_multipliers, 1.0 if turn < 0 else FLOOR)
        n = int(rng.random() * guides)
        repairs, slack = _move(model, task, scratch, table, seats, walk, n, turn, effort, rng)
        moving = free if turn >= 0 else free & (FEED | LINKS_GIVEN)
        heat = effort.temperature * (1 - turn / max(effort.rounds, 1)) * (turn >= 0)
        value, passing = -np.inf, current - heat * rng.random() ** 2
        for repair in range(repairs + 1):
            if repair:
                aim_along_gradient(task, seats, signals.grad_channels, n)
                lift(model, seats, n, (model.antennas + 1) // 2, trial, rng)
                reseat(model, table, seats, n, trial, rng)
            if turn >= 0 and rng.random() < effort.mends:
                mender = n if rng.random() < 0.5 else int(rng.random() * guides)
                _restore_nulls(model, task, scratch, table, seats, walk, mender, work, rng)
            goal = passing - slack * (1 - repair / max(repairs, 1))
            value = _contend(
                model, task, scratch, multipliers, moving, trial, goal, effort.steps, work
            )
            if value < goal or value > current:
                break
        if value > passing:
            current = value
            assign(walk.current, trial)
            assign(walk.current_multipliers, multipliers)
            _copy(walk.grad_channels, signals.grad_channels)
            _copy(walk.received, signals.received)
        if value > best:
            best = value
            assign(state, trial)
            assign(walk.best_multipliers, multipliers)


@kernel
def _move(
    model: Model,
    task: Task,
    scratch: Scratch,
    table: Table,
    seats: Seats,
    walk: Walk,
    n: int,
    turn: int,
    effort: Effort,
    rng: Random,
) -> tuple[int, float]:
    """Make this round's move on the trial, at waveguide n.

    A large move takes more than one climb to pay off. So it returns how many more scans may repair
    it, and how many nepers it may be behind before the first of them.
    """
    first_turn = -effort.restarts - 2
    if turn < 0:
        if turn > first_turn:
            _redraw(model, task, scratch, 1.0 * (turn > first_turn + 1), walk.trial, rng)
        return 0, 0.0
    if (task.sums or task.is_own) and rng.random() < REVIVALS:
        _redraw(model, task, scratch, 1.0 * (rng.random() < 0.5), walk.trial, rng)
        return 2, 0.5 / model.waveguides
    if effort.hops and rng.random() < effort.hops:
        hop(model, n, walk.trial, rng)
        return 0, 0.0
    if rng.random() >= effort.handovers:
        aim_along_gradient(task, seats, walk.grad_channels, n)
        lift(model, seats, n, 1 + int(model.antennas * rng.random() ** 2), walk.trial, rng)
        reseat(model, table, seats, n, walk.trial, rng)
        return 0, 0.0
    other = int(rng.random() * model.waveguides)
    if other != n and rng.random() < 0.4:
        _swap_roles(model, task, table, seats, walk, n, other, rng)
    else:
        _serve_another(model, task, scratch.oracle, table, seats, walk, n, rng)
    return 2, 1.5 / model.waveguides


@pasted
def _redraw(
    model: Model, task: Task, scratch: Scratch, scatter: float, trial: FloatArray, rng: Random
) -> None:
    """A fresh precoder: an even one, or with `scatter` a random one with random variables."""
    oracle = scratch.oracle
    if task.is_own:
        redraw_aims(model, task, oracle.wanted, scratch.signals.channels, scatter, trial, rng)
        for i in range(len(trial) - task.extras + 1, len(trial)):
            if scatter * oracle.settings[0].frees_variables * rng.random() > 0.5:
                trial[i] = rng.random()
    else:
        redraw_precoding(model, task, scratch.signals, scatter, trial, rng)


@pasted
def _swap_roles(
    model: Model,
    task: Task,
    table: Table,
    seats: Seats,
    walk: Walk,
    n: int,
    other: int,
    rng: Random,
) -> None:
    """Each of two waveguides moves all its antennas to serve whom the other served."""
    for guide, source in ((n, other), (other, n)):
        aim_along_gradient(task, seats, walk.grad_channels, source)
        lift(model, seats, guide, model.antennas, walk.trial, rng)
        reseat(model, table, seats, guide, walk.trial, rng)
    exchange(model, task, n, other, walk.trial)


@pasted
def _serve_another(
    model: Model,
    task: Task,
    oracle: Oracle,
    table: Table,
    seats: Seats,
    walk: Walk,
    n: int,
    rng: Random,
) -> None:
    """Waveguide n moves all its antennas to serve a random user's stream."""
    if task.is_own:
        user, stream = aim_at_wanted(oracle.wanted, seats, walk.received, rng)
        wake(model, task, oracle.wanted, stream, walk.trial, rng)
    else:
        user = int(rng.random() * model.users)
        aim_at_stream(task, seats, walk.received, user, rng)
    lift(model, seats, n, model.antennas, walk.trial, rng)
    reseat(model, table, seats, n, walk.trial, rng)
    hand_over(model, task, walk.grad_channels, walk.received, n, user, walk.trial, rng)


@pasted
def _polish(
    model: Model,
    task: Task,
    scratch: Scratch,
    multipliers: FloatArray,
    state: FloatArray,
    free: int,
    steps: int,
    work: Climb,
) -> None:
    """Climb on an ever sharper soft minimum, until it is the true one."""
    sharpness, value = 20.0, np.inf
    for _ in range(8):
        before, tolerance = value, 1e-5 / sharpness
        value = ascend(
            model, task, scratch, multipliers, sharpness, free, state, steps, tolerance, work
        )
        _rebalance(task, scratch.oracle, multipliers, scratch.signals.softmax, 1e-3)
        sharpness *= 2.5
        if abs(value - before) < 1e-7:
            break


@pasted
def _restore_nulls(
    model: Model,
    task: Task,
    scratch: Scratch,
    table: Table,
    seats: Seats,
    walk: Walk,
    n: int,
    work: Climb,
    rng: Random,
) -> None:
    """Lift one antenna of waveguide n, and seat it where it cancels the users' leaks.

    At a sharpness of 1, the gradient without that antenna is that of all the leaks together.
    """
    trial, even, given = walk.trial, walk.even_multipliers, integer(FEED | LINKS_GIVEN)
    lift(model, seats, n, integer(1), trial, rng)
    _rebalance(task, scratch.oracle, even, walk.trial_multipliers, 1.0)
    leave_out(model, scratch, n, seats.kept, trial)
    ascend(model, task, scratch, even, 1.0, given, trial, integer(0), 0.0, work)
    aim_along_gradient(task, seats, scratch.signals.grad_channels, n)
    reseat(model, table, seats, n, trial, rng)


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
    """The next multipliers, of which the share `floor` is spread evenly."""
    if task.is_own:
        take_multipliers(oracle, multipliers, softmax, floor)
    else:
        rebalance(task, multipliers, softmax, floor)


@kernel
def _copy(target: ComplexArray, source: ComplexArray) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]
