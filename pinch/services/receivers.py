"""The uplink's receivers. `signals` is each user's at each radio chain, (..., K, C), in units of
the noise. SINRs are linear, (..., K), and floors are in bit/s/Hz, (K,).
"""

from functools import cache
from itertools import permutations

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray

# Up to this size of a signal over the noise, I + H H^H can be inverted as it is.
WELL_CONDITIONED = 100
# With both floors and unequal weights, every order is tried for up to this many users.
MOST_PERMUTED = 6


def mmse_sinr(signals: ComplexArray) -> FloatArray:
    """Behind a linear MMSE filter for each user: 1 / [(I + H H^H)^-1]_kk - 1."""
    if np.abs(signals).max() < WELL_CONDITIONED:  # which takes half the time
        gram = signals @ signals.conj().swapaxes(-1, -2) + np.eye(signals.shape[-2])
        errors = np.linalg.inv(gram).diagonal(0, -2, -1).real
    else:
        errors = (np.abs(np.linalg.inv(_gram_factor(signals))) ** 2).sum(axis=-1)[..., ::-1]
    return np.maximum(1 / errors - 1, 0)


def cancelling_sinr(signals: ComplexArray, order: IntArray | None = None) -> FloatArray:
    """Where each user is decoded and then cancelled, in this order (..., K) or in the rows'."""
    if order is None:
        pivots = np.diagonal(_gram_factor(signals), 0, -2, -1)[..., ::-1]
        return np.maximum(np.abs(pivots) ** 2 - 1, 0)
    in_order = cancelling_sinr(np.take_along_axis(signals, order[..., None], -2))
    return np.take_along_axis(in_order, order.argsort(axis=-1), -1)


def best_order(signals: ComplexArray, floors: FloatArray, weights: FloatArray) -> IntArray:
    """The order of decoding, (..., K), with the highest weighted sum that meets the floors.

    It meets them whenever any order does. Beyond MOST_PERMUTED users with both floors and unequal
    weights, its sum may not be the highest.
    """
    if not floors.any():  # the heaviest user comes last, and so meets no interference
        return np.broadcast_to(weights.argsort(kind="stable"), signals.shape[:-1])
    if np.ptp(weights) and len(weights) <= MOST_PERMUTED:
        return _best_of_all_orders(signals, floors, weights)
    return _greedy_order(signals, floors, weights)


def _gram_factor(signals: ComplexArray) -> ComplexArray:
    """R with R^H R = I + H H^H for the users in reverse, without squaring the condition number."""
    identity = np.broadcast_to(np.eye(signals.shape[-2]), (*signals.shape[:-1], signals.shape[-2]))
    stacked = np.concatenate([signals[..., ::-1, :], identity], axis=-1)
    return np.asarray(np.linalg.qr(stacked.swapaxes(-1, -2), "r"))


def _greedy_order(signals: ComplexArray, floors: FloatArray, weights: FloatArray) -> IntArray:
    """Next comes the lightest user who can bear all that are left, or the one nearest to that.

    Cancelling a user only helps the others, so no such choice spoils an order that would do.
    Among equal weights the largest margin comes first, which makes the least margin the largest.
    """
    is_left, order = np.ones(signals.shape[:-1], bool), []
    for _ in range(len(floors)):
        rates = np.log2(1 + mmse_sinr(signals * is_left[..., None]))
        margins = np.where(is_left, rates - floors, -np.inf)
        bearing = np.where(margins >= 0, weights, np.inf)
        is_lightest = bearing == bearing.min(axis=-1, keepdims=True)
        order.append(np.where(is_lightest, margins, -np.inf).argmax(axis=-1))
        is_left = is_left & (np.arange(len(floors)) != order[-1][..., None])
    return np.stack(order, axis=-1)


def _best_of_all_orders(signals: ComplexArray, floors: FloatArray, weights: FloatArray) -> IntArray:
    """A user's rate is the sum capacity of the users left at its turn, less that of those after."""
    orders, members, left = _orders(len(floors))
    gram = signals @ signals.conj().swapaxes(-1, -2)
    of_sets = gram[..., None, :, :] * (members[:, :, None] & members[:, None, :])
    capacities = np.linalg.slogdet(of_sets + np.eye(len(floors)))[1] / np.log(2)
    rates = capacities[..., left[:, :-1]] - capacities[..., left[:, 1:]]
    margins = (rates - floors[orders]).min(axis=-1)
    sums = np.where(margins >= 0, (rates * weights[orders]).sum(axis=-1), margins)
    return orders[sums.argmax(axis=-1)]


@cache
def _orders(users: int) -> tuple[IntArray, np.ndarray, IntArray]:
    """All orders (K!, K); each set's members (2^K, K); the set left at each turn (K!, K + 1)."""
    orders = np.array(list(permutations(range(users))))
    members = (np.arange(2**users)[:, None] >> np.arange(users)) % 2 == 1
    decoded = np.pad(np.cumsum(2**orders, axis=1), [(0, 0), (1, 0)])
    return orders, members, 2**users - 1 - decoded
