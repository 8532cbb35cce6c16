"""Time slots, superposition and the uplink: objectives at given channels, and their gradients."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.streams.algebra import factorize, power, solve_rows, transmit
from pinch.kernels.streams.downlink import back_through_feeds
from pinch.kernels.streams.pooling import TINY, as_log_sinr, pool
from pinch.kernels.streams.task import Precoding, Signals, Task


@kernel
def slotted(task: Task, signals: Signals, multipliers: FloatArray, sharpness: float) -> float:
    """Alone in its slot, a user gets the matched filter, |H_k|^2, or its best waveguide."""
    channels, gains = signals.channels, signals.noise
    for k in range(len(channels)):
        gains[k] = TINY
        for n in range(channels.shape[1]):
            own = power(channels[k, n])
            gains[k] = max(gains[k], own) if task.selects else gains[k] + own
        signals.log_sinr[k] = np.log(gains[k])
    value = pool(task, signals, multipliers, sharpness)
    for k in range(len(channels)):
        for n in range(channels.shape[1]):
            is_fed = not task.selects or power(channels[k, n]) >= 0.999999 * gains[k]
            grad_gain = 2 * is_fed * signals.grad_log_sinr[k] / gains[k]
            signals.grad_channels[k, n] = channels[k, n] * grad_gain
    return value


@kernel
def uplink(task: Task, signals: Signals, multipliers: FloatArray, sharpness: float) -> float:
    """With X = (I + H^H H)^-1 H^H and Q = H X, the MMSE SINR is Q_kk / (1 - Q_kk)."""
    channels, filters, gram = signals.channels, signals.feeds, signals.received
    users, chains = channels.shape
    for k in range(users):
        signals.weight[k] = 1.0
        for n in range(chains):
            filters[k, n] = channels[k, n].conjugate()
    log_det = factorize(channels, signals.weight, signals.factor)
    solve_rows(signals.factor, filters)
    if task.sums:
        value, slope = as_log_sinr(log_det, users)
        for k in range(users):
            for n in range(chains):
                signals.grad_channels[k, n] = 2 * slope * filters[k, n].conjugate()
        return value
    transmit(channels, filters, gram)
    for k in range(users):
        signals.noise[k] = max(1 - gram[k, k].real, 1e-16)
        signals.log_sinr[k] = np.log((abs(gram[k, k].real) + TINY) / signals.noise[k])
    value = pool(task, signals, multipliers, sharpness)
    for k in range(users):
        grad_gram = (
            2 * signals.grad_log_sinr[k] / ((abs(gram[k, k].real) + TINY) * signals.noise[k])
        )
        for j in range(users):
            signals.grad_received[j, k] = grad_gram * ((j == k) - gram[j, k])
    back_through_feeds(signals, 0.0)
    return value


@kernel
def superposed(task: Task, signals: Signals, now: Precoding, slope: Precoding) -> float:
    """One beam. The best shares follow from the gains, which are kept in `noise`."""
    feeds, gains, order, spent = signals.feeds, signals.noise, signals.order, TINY
    for n in range(feeds.shape[1]):
        feeds[0, n] = complex(now.beam_real[n], now.beam_imag[n])
        spent += power(feeds[0, n])
    transmit(signals.channels, feeds, signals.received)
    for k in range(len(gains)):
        gains[k], place = power(signals.received[k, 0]) / spent + TINY, k
        while place > 0 and gains[order[place - 1]] > gains[k]:
            order[place], place = order[place - 1], place - 1
        order[place] = k
    value = _best_sum(task, signals) if task.sums else _common_sinr(signals)
    grad_spent = 0.0
    for k in range(len(gains)):
        grad_log_gain = signals.grad_log_sinr[k]
        signals.grad_received[k, 0] = signals.received[k, 0] * (
            2 * grad_log_gain / (gains[k] * spent)
        )
        grad_spent -= grad_log_gain / spent
    back_through_feeds(signals, grad_spent)
    for n in range(feeds.shape[1]):
        slope.beam_real[n], slope.beam_imag[n] = (
            signals.grad_feeds[0, n].real,
            signals.grad_feeds[0, n].imag,
        )
    return value


@inlined
def _common_sinr(signals: Signals) -> float:
    """ln t, where sum_i t (1 + t)^i / g_i = 1. Newton from above, on a convex curve in ln t."""
    gains, order, terms, users = (
        signals.noise,
        signals.order,
        signals.grad_log_sinr,
        len(signals.order),
    )
    log_t, steepness = np.inf, 1.0
    for i in range(users):
        log_t = min(log_t, np.log(gains[order[i]]) / (i + 1))
    for _ in range(40):
        t, need, steepness = np.exp(log_t), 0.0, 0.0
        grown = t
        for i in range(users):
            terms[order[i]] = term = grown / gains[order[i]]
            need, steepness, grown = (
                need + term,
                steepness + term * (1 + i * t / (1 + t)),
                grown * (1 + t),
            )
        log_t -= np.log(need) * need / steepness
        if need < 1 + 1e-10:
            break
    for k in range(users):
        terms[k] /= steepness
    return log_t


@inlined
def _best_sum(task: Task, signals: Signals) -> float:
    """All but the strongest get their floor. Out of reach, it falls with the power needed."""
    gains, order, terms, users = (
        signals.noise,
        signals.order,
        signals.grad_log_sinr,
        len(signals.order),
    )
    need, grown, top = 0.0, 1.0, order[users - 1]
    for k in order:
        terms[k] = task.floor[k] * grown / gains[k]
        need, grown = need + terms[k], grown * (1 + task.floor[k])
    if need > 1:
        for k in order:
            terms[k] /= need
        return as_log_sinr(np.log(grown), users)[0] - np.log(need)
    grown /= 1 + task.floor[top]
    left = 1 - (need - terms[top])
    value, slope = as_log_sinr(np.log(grown) + np.log1p(gains[top] * left / grown), users)
    terms[top] = left
    for k in order:
        terms[k] *= slope * gains[top] / (grown + gains[top] * left)
    return value
