"""An objective of one's own: from a state to the oracle's features, and from their slopes back.

The precoder is downlink.py's, with an aim Y for every user and stream, and a free part Z:

    F = (I + H^H D H)^-1 (H^H D Y + Z),    Y = u (ROOT + |u|)

In u, an aim can fall by a factor of a hundred, to a null, within a few steps. F is then scaled to
the power, whose logarithm is the first of the state's extras. The service's variables follow it.
"""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.antennas import Antennas, add_pull
from pinch.kernels.jit import inlined, integer, kernel
from pinch.kernels.links import Links
from pinch.kernels.model import Model, variables
from pinch.kernels.streams.algebra import factorize, power, solve_rows, transmit
from pinch.kernels.streams.downlink import back_through_feeds, back_to_channels
from pinch.kernels.streams.oracle import CHANNELS, LINKS, SIZES, Oracle, evaluate_callback
from pinch.kernels.streams.pooling import TINY
from pinch.kernels.streams.task import DEDICATED, SUPERPOSED, Precoding, Signals, Task, precoding

ROOT = 0.1


@kernel
def own_objective(
    model: Model,
    task: Task,
    oracle: Oracle,
    signals: Signals,
    multipliers: FloatArray,
    sharpness: float,
    state: FloatArray,
    gradient: FloatArray,
) -> float:
    """Unless the features are SIZES, the caller has written those of the channels or the links."""
    now, slope = precoding(model, task, state), precoding(model, task, gradient)
    feeds, features, first = signals.feeds, oracle.probes[0], len(state) - task.extras
    _set_feeds(model, task, signals, now, state[first])
    spent = TINY
    for g in range(task.streams):
        for n in range(feeds.shape[1]):
            spent += power(feeds[g, n])
    amplitude = np.exp(state[first] / 2)
    scale = amplitude / np.sqrt(spent)
    transmit(signals.channels, feeds, signals.received)
    tail = len(features) - task.extras
    for i in range(task.extras):
        features[tail + i] = state[first + i] if i else amplitude
    if oracle.settings[0].features == SIZES:
        for k in range(model.users):
            for g in range(task.streams):
                features[k * task.streams + g] = scale * np.sqrt(power(signals.received[k, g]))
    else:
        _write_feeds(model, task, feeds, scale, state, features[:tail])
    value = evaluate_callback(oracle, multipliers, sharpness, signals.softmax)
    for i in range(task.extras):
        gradient[first + i] = oracle.features[tail + i].slope * (1.0 if i else amplitude / 2)
    on_log_scale = _read_slopes(model, task, oracle, signals, scale, spent, state, gradient)
    gradient[first] += on_log_scale / 2 + _back_to_precoding(task, signals, now, slope)
    for g in range(task.streams):
        for n in range(feeds.shape[1]):
            feeds[g, n] *= scale
        for k in range(model.users):
            signals.received[k, g] *= scale
    return value


@inlined
def aim(now: Precoding, i: int) -> complex:
    root = complex(now.log_size[i], now.angle[i])
    return root * (ROOT + np.sqrt(power(root)))


@inlined
def _set_feeds(
    model: Model, task: Task, signals: Signals, now: Precoding, log_power: float
) -> None:
    channels, feeds = signals.channels, signals.feeds
    chains = feeds.shape[1]
    for g in range(task.streams):
        for n in range(chains):
            if task.sharing == DEDICATED:
                feeds[g, n] = now.beam_real[n] if now.beam_imag[n] == g else 0.0
            elif len(now.beam_real):
                feeds[g, n] = complex(now.beam_real[g * chains + n], now.beam_imag[g * chains + n])
            else:
                feeds[g, n] = 0.0
            feeds[g, n] *= model.guides[n].sends
    if task.sharing >= DEDICATED:
        return
    for k in range(len(channels)):
        signals.weight[k] = np.exp(now.log_weight[k] + log_power)
        for g in range(task.streams):
            pull = signals.weight[k] * aim(now, k * task.streams + g)
            for n in range(chains):
                feeds[g, n] += pull * channels[k, n].conjugate()
    factorize(channels, signals.weight, signals.factor)
    solve_rows(signals.factor, feeds)


@inlined
def shifter(task: Task, phase: float) -> complex:
    if task.chain == 1:
        return 1 + 0j
    return complex(np.cos(phase), np.sin(phase)) * (1 / np.sqrt(task.chain))


@inlined
def _write_feeds(
    model: Model, task: Task, feeds: ComplexArray, scale: float, state: FloatArray, into: FloatArray
) -> None:
    """Each waveguide's, (N, streams), at the end of `into`."""
    at = len(into) - 2 * model.waveguides * task.streams
    for n in range(model.waveguides):
        turn = scale * shifter(task, variables(model, state).feed_imag[n])
        for g in range(task.streams):
            feed = turn * feeds[g, n // task.chain]
            into[at], into[at + 1], at = feed.real, feed.imag, at + 2


@inlined
def slope_in(oracle: Oracle, at: int) -> complex:
    return complex(oracle.features[at].slope, oracle.features[at + 1].slope)


@inlined
def _read_slopes(
    model: Model,
    task: Task,
    oracle: Oracle,
    signals: Signals,
    scale: float,
    spent: float,
    state: FloatArray,
    gradient: FloatArray,
) -> float:
    """Fill grad_feeds, grad_channels and the shifters' slopes; return the slope in ln(scale)."""
    kind, feeds, radial = oracle.settings[0].features, signals.feeds, 0.0
    on_phases = variables(model, gradient).feed_imag
    for k in range(model.users):
        for g in range(task.streams):
            i, signal = k * task.streams + g, signals.received[k, g]
            on_log_size = oracle.features[i].slope * oracle.probes[0, i] if kind == SIZES else 0.0
            signals.grad_received[k, g] = signal * (on_log_size / (power(signal) + TINY))
            radial += on_log_size
    first = len(oracle.features) - task.extras - 2 * model.waveguides * task.streams
    for j in range(first, len(oracle.features) - task.extras if kind != SIZES else first):
        radial += oracle.features[j].slope * oracle.probes[0, j]
    back_through_feeds(signals, -radial / (2 * spent))
    for n in range(model.waveguides):
        turn, on_phases[n] = scale * shifter(task, variables(model, state).feed_imag[n]), 0.0
        for g in range(task.streams if kind != SIZES else 0):
            on_feed = slope_in(oracle, first + 2 * (n * task.streams + g)) * turn.conjugate()
            signals.grad_feeds[g, n // task.chain] += on_feed * model.guides[n].sends
            on_phases[n] -= (on_feed.conjugate() * feeds[g, n // task.chain]).imag
        for k in range(model.users if kind == CHANNELS and task.chain == 1 else 0):
            signals.grad_channels[k, n] += slope_in(oracle, 2 * (k * model.waveguides + n))
    return radial


@inlined
def _back_to_precoding(task: Task, signals: Signals, now: Precoding, slope: Precoding) -> float:
    """Returns the slope in the power's logarithm, which scales the weights too."""
    solved, echo, chains = signals.grad_feeds, signals.grad_received, signals.feeds.shape[1]
    if task.sharing == DEDICATED:
        for n in range(chains):
            stream = int(now.beam_imag[n])
            slope.beam_real[n] = solved[stream, n].real if stream >= 0 else 0.0
    if task.sharing == DEDICATED or task.sharing == SUPERPOSED:
        return 0.0
    solve_rows(signals.factor, solved)
    transmit(signals.channels, solved, echo)
    for i in range(len(slope.beam_real)):
        on_free = solved[i // chains, i % chains]
        slope.beam_real[i], slope.beam_imag[i] = on_free.real, on_free.imag
    on_log_power = 0.0
    for k in range(len(echo)):
        slope.log_weight[k] = 0.0
        for g in range(task.streams):
            i = k * task.streams + g
            slope.log_weight[k] += back_to_channels(signals, k, g, aim(now, i))
            root, on_aim = complex(now.log_size[i], now.angle[i]), signals.weight[k] * echo[k, g]
            size = np.sqrt(power(root)) + TINY
            on_root = (ROOT + size) * on_aim + root * ((on_aim.conjugate() * root).real / size)
            slope.log_size[i], slope.angle[i] = on_root.real, on_root.imag
        on_log_power += slope.log_weight[k]
    return on_log_power


@kernel
def write_channels(
    model: Model,
    oracle: Oracle,
    antennas: Antennas,
    links: Links,
    guided: ComplexArray,
    state: FloatArray,
) -> None:
    """The features that come before the feeds: H, or the links (K, NM) and the positions."""
    features, count, at = oracle.probes[0], len(antennas.loss), integer(0)
    for k in range(model.users):
        for n in range(model.waveguides if oracle.settings[0].features == CHANNELS else 0):
            features[at], features[at + 1], at = guided[k, n].real, guided[k, n].imag, at + 2
        for i in range(count if oracle.settings[0].features == LINKS else 0):
            link = complex(links.real[k * count + i], links.imag[k * count + i]) * model.gain[k]
            link *= complex(antennas.coefficient_real[i], antennas.coefficient_imag[i])
            link *= np.sqrt(model.snr_scale)
            features[at], features[at + 1], at = link.real, link.imag, at + 2
    for i in range(count if oracle.settings[0].features == LINKS else 0):
        features[at + i] = state[i]


@kernel
def pull_links(
    model: Model,
    task: Task,
    oracle: Oracle,
    antennas: Antennas,
    links: Links,
    grad_channels: ComplexArray,
) -> None:
    """A scan aims along grad_channels, so that gets the mean of a waveguide's pulls too."""
    count = len(antennas.loss)
    for k in range(model.users):
        for i in range(count):
            on_link = slope_in(oracle, 2 * (k * count + i))
            pull = on_link.conjugate() * (np.sqrt(model.snr_scale) * model.gain[k])
            add_pull(antennas, links, k, i, i + 1, pull)
            if task.chain == 1:  # else it still has to give the shifters' slopes
                grad_channels[k, i // model.antennas] += on_link * (1 / model.antennas)
