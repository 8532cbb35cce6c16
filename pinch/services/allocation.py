"""The best way to divide power or time among users whose gains are known, in closed form.

Gains are SNRs at the whole power, (..., U). docs/bounds.md derives the formulas.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.services.objectives import AT_FULL_POWER, Objective

SILENT = 1e-150
# Floors are aimed at from this far above, so that rounding leaves no rate just below its own.
MARGIN = 1 + 1e-9
NATS = np.log(2)


class Division(NamedTuple):
    """shares and rates: each user's. order: the users by ascending gain.

    need: what the floors alone take. Above 1 they are out of reach, and all users get less.
    """

    shares: FloatArray
    rates: FloatArray
    order: IntArray
    need: FloatArray


class Allocator(ABC):
    """One way to share a resource. Its private methods take the users in ascending order of gain,
    and rates in nats.
    """

    def divide(self, objective: Objective, gains: FloatArray) -> Division:
        """The best shares for the objective, for users with these gains, (..., U)."""
        order, gains, floors = self._sorted(objective, gains)
        weights = floors if objective.name == "least_power" else objective.weights[order]
        with np.errstate(all="ignore"):
            need = self._need(gains, floors)
            if objective.sums:
                shares = self._highest_sum(gains, floors, weights, np.maximum(1 - need, 0))
            else:
                is_met = (need < 1) & (objective.name != "least_power")
                weights = np.where(is_met, weights, floors)
                shares = self._fairest(gains, floors * is_met, weights)
            shares = np.fmin(np.fmax(shares, 0), 1e300)
            shares[..., -1] += 1e-300  # where nobody hears anything
            shares /= shares.sum(axis=-1, keepdims=True)
        back, rates = _flat(order.argsort(axis=-1)), self._nats(gains, shares) / NATS
        return Division(shares.take(back), rates.take(back), order, need[..., 0])

    def need(self, objective: Objective, gains: FloatArray) -> FloatArray:
        """The part of the resource that the floors alone take, (...). Above 1 it is too little."""
        with np.errstate(all="ignore"):
            return self._need(*self._sorted(objective, gains)[1:])[..., 0]

    def best_power_share(self, objective: Objective, gains: FloatArray, power_w: float) -> float:
        """The part of P that suits the objective best, for gains (U,)."""
        if objective.name in AT_FULL_POWER or not self.need(objective, gains) < 1:
            return 1.0
        from scipy.optimize import brentq, minimize_scalar

        def lack(log_part: float) -> float:
            return float(self.need(objective, gains * np.exp(log_part))) - 1

        def loss(log_part: float) -> float:
            rates = self.divide(objective, gains * np.exp(log_part)).rates
            return -float(np.log(objective.value(rates, power_w * np.exp(log_part)) + 1e-300))

        least = min(brentq(lack, -200, 0, xtol=1e-12) + 1e-10, 0) if lack(-200) > 0 else -40.0
        if objective.name == "least_power":
            return float(np.exp(least))
        # The sum rate is concave in the power, so the efficiency has one peak.
        peak = minimize_scalar(loss, bounds=(least, 0), method="bounded").x
        return float(np.exp(min((least, peak, 0.0), key=loss)))

    @staticmethod
    def _sorted(objective: Objective, gains: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
        order = gains.argsort(axis=-1, kind="stable")
        return order, np.sort(gains, axis=-1) + SILENT, objective.floors[order] * (NATS * MARGIN)

    @abstractmethod
    def _need(self, gains: FloatArray, nats: FloatArray) -> FloatArray:
        """The part of the resource that gives each user these rates, (..., 1)."""

    @abstractmethod
    def _nats(self, gains: FloatArray, shares: FloatArray) -> FloatArray:
        """Each user's rate at these shares."""

    @abstractmethod
    def _fairest(self, gains: FloatArray, floors: FloatArray, weights: FloatArray) -> FloatArray:
        """The shares for the rates max(floor, t weight), with the largest t."""

    @abstractmethod
    def _highest_sum(
        self, gains: FloatArray, floors: FloatArray, weights: FloatArray, spare: FloatArray
    ) -> FloatArray:
        """The shares for the largest weighted sum, when the floors leave `spare`."""


class Undivided(Allocator):
    """Each user has all the power, for 1 / slots of the time."""

    def __init__(self, slots: int = 1) -> None:
        self._slots = slots

    def _need(self, gains: FloatArray, nats: FloatArray) -> FloatArray:
        return (np.expm1(self._slots * nats) / gains).max(axis=-1, keepdims=True)

    def _nats(self, gains: FloatArray, shares: FloatArray) -> FloatArray:
        return np.log1p(gains) / self._slots

    def _fairest(self, gains: FloatArray, *demands: FloatArray) -> FloatArray:
        return np.ones_like(gains)

    def _highest_sum(self, gains: FloatArray, *demands: FloatArray) -> FloatArray:
        return np.ones_like(gains)


class SharedTime(Allocator):
    """Each user has all the power, for its share of the time."""

    def _need(self, gains: FloatArray, nats: FloatArray) -> FloatArray:
        return (nats / np.log1p(gains)).sum(axis=-1, keepdims=True)

    def _nats(self, gains: FloatArray, shares: FloatArray) -> FloatArray:
        return shares * np.log1p(gains)

    def _fairest(self, gains: FloatArray, floors: FloatArray, weights: FloatArray) -> FloatArray:
        least, rising = floors / np.log1p(gains), weights / np.log1p(gains)
        is_held = np.zeros(gains.shape, bool)
        for _ in range(gains.shape[-1] + 1):  # t only falls, so users only join those held
            spare = 1 - (least * is_held).sum(axis=-1, keepdims=True)
            shares = rising * spare / (rising * ~is_held).sum(axis=-1, keepdims=True)
            if not (~is_held & (shares < least)).any():
                break
            is_held |= shares < least
        return np.where(is_held, least, shares)

    def _highest_sum(
        self, gains: FloatArray, floors: FloatArray, weights: FloatArray, spare: FloatArray
    ) -> FloatArray:
        best = (weights * np.log1p(gains)).argmax(axis=-1)[..., None]
        return floors / np.log1p(gains) + spare * (np.arange(gains.shape[-1]) == best)


class SharedPower(Allocator):
    """Users do not hear each other, and each has 1 / slots of the time. The mean power is shared.

    Rates R need sum_k price_k (exp(exponent_k(R)) - 1), for linear exponents.
    """

    def __init__(self, slots: int = 1) -> None:
        self._slots = slots

    def _prices(self, gains: FloatArray) -> FloatArray:
        return 1 / (self._slots * gains)

    def _exponents(self, nats: FloatArray) -> FloatArray:
        return self._slots * nats

    def _shares(self, gains: FloatArray, exponents: FloatArray) -> FloatArray:
        return self._prices(gains) * np.expm1(exponents)

    def _bids(self, prices: FloatArray, weights: FloatArray) -> FloatArray:
        """What the first of the spare power gains on each exponent."""
        return weights / prices

    def _need(self, gains: FloatArray, nats: FloatArray) -> FloatArray:
        return (self._prices(gains) * np.expm1(self._exponents(nats))).sum(axis=-1, keepdims=True)

    def _nats(self, gains: FloatArray, shares: FloatArray) -> FloatArray:
        return np.log1p(self._slots * shares * gains) / self._slots

    def _fairest(self, gains: FloatArray, floors: FloatArray, weights: FloatArray) -> FloatArray:
        """Newton from above, as the log of the need is convex in ln t."""
        prices = self._prices(gains)
        t = np.fmin.reduce(np.log1p(1 / prices) / self._exponents(weights), -1, keepdims=True)
        for _ in range(60):
            rising = t * weights
            exponents = self._exponents(np.maximum(rising, floors))
            costs = prices * np.expm1(exponents)
            need = costs.sum(axis=-1, keepdims=True)
            if not (need > 1 + 1e-12).any():
                break
            slopes = (costs + prices) * self._exponents(rising * (rising >= floors))
            t = t * need ** (-need / slopes.sum(axis=-1, keepdims=True))
        return self._shares(gains, exponents)

    def _highest_sum(
        self, gains: FloatArray, floors: FloatArray, weights: FloatArray, spare: FloatArray
    ) -> FloatArray:
        """Water-filling above the floors."""
        exponents = self._exponents(floors)
        prices = self._prices(gains) * np.exp(exponents)
        bids = self._bids(prices, weights)
        by_bid = _flat((-bids).argsort(axis=-1))
        costs, gained = prices.take(by_bid), (prices * bids).take(by_bid)
        levels = (spare + costs.cumsum(axis=-1)) / gained.cumsum(axis=-1)
        level = np.fmin.reduce(levels, axis=-1, keepdims=True)
        return self._shares(gains, exponents + np.log(np.maximum(bids * level, 1)))


class Superposed(SharedPower):
    """Each user cancels the signals of the weaker ones. Exponent k adds the rates up to user k."""

    def _prices(self, gains: FloatArray) -> FloatArray:
        prices = 1 / gains
        prices[..., :-1] -= 1 / gains[..., 1:]
        return prices

    def _exponents(self, nats: FloatArray) -> FloatArray:
        return nats.cumsum(axis=-1)

    def _shares(self, gains: FloatArray, exponents: FloatArray) -> FloatArray:
        nats = exponents.copy()
        nats[..., 1:] = np.maximum(exponents[..., 1:] - exponents[..., :-1], 0)
        costs = np.expm1(nats) * np.exp(exponents - nats) / gains
        return np.expm1(nats) * (_after(costs) * np.exp(-exponents) + 1 / gains)

    def _bids(self, prices: FloatArray, weights: FloatArray) -> FloatArray:
        """The exponents must ascend, so the bids are an isotonic regression."""
        later, users = np.zeros(weights.shape), np.arange(prices.shape[-1])
        later[..., :-1] = weights[..., 1:]
        is_span = users[:, None] <= users  # from the row's user to the column's
        costs = (prices[..., None, :] * is_span).cumsum(axis=-1) + 1e-200
        spans = (weights[..., :, None] - later[..., None, :]) / costs
        lowest = np.minimum.accumulate(spans[..., ::-1], axis=-1)[..., ::-1]
        return np.where(is_span, lowest, 0).max(axis=-2)

    def _nats(self, gains: FloatArray, shares: FloatArray) -> FloatArray:
        return np.log1p(gains * shares / (1 + gains * _after(shares)))


def _flat(order: IntArray) -> IntArray:
    """Indices for `take`, which on small arrays is several times quicker than take_along_axis."""
    return order + np.arange(0, order.size, order.shape[-1]).reshape(*order.shape[:-1], 1)


def _after(values: FloatArray) -> FloatArray:
    """For each user, the sum over the stronger ones."""
    total = np.zeros(values.shape)
    total[..., :-1] = values[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    return total
