"""Linear precoding: the objective at given channels, and its gradient.

The best precoder has the weighted-MMSE form F = (I + H^H diag(weight) H)^-1 H^H diag(weight) Z,
where Z has each user's aim in its stream's column. Climbing in the weights and aims, and not in
F, keeps the nulls on the users while the antennas move. Huge weights give zero forcing.
"""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.streams.algebra import factorize, power, solve_rows, transmit
from pinch.kernels.streams.pooling import TINY, pool
from pinch.kernels.streams.task import DEDICATED, Precoding, Signals, Task


@kernel
def precoded(
    task: Task,
    signals: Signals,
    now: Precoding,
    multipliers: FloatArray,
    sharpness: float,
    slope: Precoding,
) -> float:
    channels, feeds, received = signals.channels, signals.feeds, signals.received
    users, chains = channels.shape
    _set_feeds(task, signals, now)
    transmit(channels, feeds, received)
    spent = TINY
    for g in range(task.streams):
        for n in range(chains):
            spent += power(feeds[g, n])
    # Scaling F to unit power is the same as scaling the noise to F's.
    for k in range(users):
        noise = spent
        for g in range(task.streams):
            noise += power(received[k, g]) if g != task.group[k] else 0.0
        signals.noise[k], signals.log_sinr[k] = (
            noise,
            np.log(power(received[k, task.group[k]]) / noise + TINY),
        )
    value, grad_spent = pool(task, signals, multipliers, sharpness), 0.0
    for k in range(users):
        on_noise, own = -signals.grad_log_sinr[k] / signals.noise[k], received[k, task.group[k]]
        grad_spent += on_noise
        for g in range(task.streams):
            signals.grad_received[k, g] = 2 * on_noise * received[k, g]
        signals.grad_received[k, task.group[k]] = own * (
            2 * signals.grad_log_sinr[k] / (power(own) + TINY)
        )
    back_through_feeds(signals, grad_spent)
    if task.sharing == DEDICATED:
        for n in range(chains):
            stream = int(now.beam_imag[n])
            slope.beam_real[n] = signals.grad_feeds[stream, n].real if stream >= 0 else 0.0
    else:
        _back_through_inverse(task, signals, slope)
    return value


@inlined
def _set_feeds(task: Task, signals: Signals, now: Precoding) -> None:
    channels, feeds = signals.channels, signals.feeds
    for g in range(task.streams):
        for n in range(feeds.shape[1]):
            is_own = task.sharing == DEDICATED and now.beam_imag[n] == g
            feeds[g, n] = now.beam_real[n] if is_own else 0.0
    if task.sharing == DEDICATED:
        return
    for k in range(len(channels)):
        signals.weight[k], size = np.exp(now.log_weight[k]), np.exp(now.log_size[k])
        signals.aim[k] = size
        if task.streams < len(channels):
            signals.aim[k] = complex(size * np.cos(now.angle[k]), size * np.sin(now.angle[k]))
        for n in range(feeds.shape[1]):
            feeds[task.group[k], n] += (
                signals.weight[k] * signals.aim[k] * channels[k, n].conjugate()
            )
    factorize(channels, signals.weight, signals.factor)
    solve_rows(signals.factor, feeds)


@kernel
def back_through_feeds(signals: Signals, grad_spent: float) -> None:
    """grad_feeds and grad_channels, from grad_received and the slope in |F|^2."""
    channels, feeds, grad_received = signals.channels, signals.feeds, signals.grad_received
    for g in range(len(feeds)):
        for n in range(channels.shape[1]):
            total = 2 * grad_spent * feeds[g, n]
            for k in range(len(channels)):
                total += channels[k, n].conjugate() * grad_received[k, g]
            signals.grad_feeds[g, n] = total
    for k in range(len(channels)):
        for n in range(channels.shape[1]):
            total = 0j
            for g in range(len(feeds)):
                total += grad_received[k, g] * feeds[g, n].conjugate()
            signals.grad_channels[k, n] = total


@inlined
def _back_through_inverse(task: Task, signals: Signals, slope: Precoding) -> None:
    echo = signals.grad_received
    solve_rows(signals.factor, signals.grad_feeds)
    transmit(signals.channels, signals.grad_feeds, echo)
    for k in range(len(echo)):
        on_log_weight = 0.0
        for g in range(task.streams):
            on_log_weight += back_to_channels(
                signals, k, g, signals.aim[k] if g == task.group[k] else 0j
            )
        on_aim = signals.weight[k] * echo[k, task.group[k]] * signals.aim[k].conjugate()
        slope.log_weight[k], slope.log_size[k] = on_log_weight, on_aim.real
        slope.angle[k] = on_aim.imag if task.streams < len(echo) else 0.0


@inlined
def back_to_channels(signals: Signals, k: int, g: int, aim: complex) -> float:
    """With Y = A^-1 on_F and the misfit R = Z - S: on_H gains diag(weight) (R Y^H - H Y F^H).

    grad_feeds holds Y, and grad_received H Y. Returns stream g's part of the slope in ln weight_k.
    """
    misfit, echo = signals.weight[k] * (aim - signals.received[k, g]), signals.grad_received[k, g]
    back = signals.weight[k] * echo
    for n in range(signals.feeds.shape[1]):
        signals.grad_channels[k, n] += (
            misfit * signals.grad_feeds[g, n].conjugate() - back * signals.feeds[g, n].conjugate()
        )
    return float((echo * misfit.conjugate()).real)
