"""Non-orthogonal multiple access: one beam, superposed signals, successive cancellation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.model.system import System
from pinch.services import bounds
from pinch.services.machinery import Bound, Machinery
from pinch.services.streams import StreamService
from pinch.validation import InputError, one_or_more_numbers

SILENT = 1e-150
# The floors are aimed at from this far above, so that rounding leaves no rate just below its own.
MARGIN = 1 + 1e-9


@dataclass(frozen=True)
class Noma(StreamService):
    """With the gains g_k = |beta_k^H w|^2 / sigma_k^2 ascending, and shares s that sum to 1,

    SINR_k = g_k s_k / (1 + g_k sum over j > k of s_j)

    The best shares and order follow from the gains. rate_floor: under `sum_rate`, what each user
    must get, in bit/s/Hz; a number or a list. Where that is out of reach, all rates are 0.
    """

    rate_floor: float | Sequence[float] = 0.0
    _held: tuple[FloatArray, IntArray] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "rate_floor", one_or_more_numbers("rate_floor", self.rate_floor, 0, 15)
        )

    def sharing(self, system: System) -> str:
        return "SUPERPOSED"

    def check(self, system: System) -> None:
        super().check(system)
        if np.log2(1 + self.floors(len(system.users))).sum() > 1000:  # float64 ends at 2^1024
            raise InputError("rate_floor adds up to over 1,000 bit/s/Hz for all users; lower it")

    def floors(self, users: int) -> FloatArray:
        if isinstance(self.rate_floor, tuple) and len(self.rate_floor) != users:
            raise InputError(
                f"rate_floor lists {len(self.rate_floor)} values for {users} users; give one "
                "number, or one for each"
            )
        return MARGIN * np.expm1(np.log(2) * np.asarray(self.rate_floor)) * np.ones(users)

    def allocation(self, gains: FloatArray) -> tuple[FloatArray, IntArray, FloatArray]:
        """Each user's share; the users in the order of decoding; and the part of the power that
        the floors need. gains: (..., K). The shares are 0 where that part exceeds 1.
        """
        order = np.argsort(gains, axis=-1, kind="stable")
        ascending = np.take_along_axis(gains, order, -1) + SILENT
        wanted = self.floors(gains.shape[-1])[order] if self.sums else _common_sinr(ascending)
        grown = np.cumprod(1 + wanted, axis=-1)
        needs = np.cumsum(wanted * grown / (1 + wanted) / ascending, axis=-1)
        if self.sums:  # the strongest takes all that is left
            left = np.maximum(1 - needs, 0) / grown
            left[..., -1] = 0
            shares = -np.diff(left, axis=-1, prepend=1) * (needs[..., -1:] <= 1)
        else:
            shares, above = np.empty_like(ascending), np.zeros(gains.shape[:-1])
            for i in reversed(range(gains.shape[-1])):
                shares[..., i] = wanted[..., i] * (above + 1 / ascending[..., i])
                above = above + shares[..., i]
            shares /= above[..., None]
        return np.take_along_axis(shares, order.argsort(axis=-1), -1), order, needs[..., -1]

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        return self._sinr(super().snr(system, channels, beamformer))

    def _sinr(self, gains: FloatArray) -> FloatArray:
        """A signal must be decoded by its user and by all who cancel it, so the weakest counts."""
        shares, order = self._held or self.allocation(gains)[:2]
        order = np.broadcast_to(order, gains.shape)
        shares, gains = (
            np.take_along_axis(np.broadcast_to(a, order.shape), order, -1) for a in (shares, gains)
        )
        is_served = shares > 0
        weakest = np.minimum.accumulate(np.where(is_served, gains, np.inf)[..., ::-1], -1)[
            ..., ::-1
        ]
        weakest = np.where(is_served, weakest, 0)
        later = np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1] - shares
        return np.take_along_axis(
            weakest * shares / (1 + weakest * later), order.argsort(axis=-1), -1
        )

    def value(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:  # type: ignore[override]
        """Out of the floors' reach it is negative, and rises toward them."""
        reached = super().value(system, channels, beamformer)
        if not self.sums or self._held:
            return reached
        need = self.allocation(Machinery.snr(self, system, channels, beamformer))[2]
        return np.where(need <= 1, reached, -np.log2(np.maximum(need, 1)))

    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        """Nobody is served only where the floors are out of reach."""
        has_floors = self.sums and self.floors(len(snr)).any()
        return -1.0 if has_floors and not snr.any() else super().worth(system, snr)

    def is_met(self, value: Any) -> Any:
        return value >= 0

    def score(self, value: Any) -> Any:
        return np.maximum(value, 0)

    def committed(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> Machinery:
        return replace(self, _held=self.allocation(super().snr(system, channels, beamformer))[:2])

    def precoding(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        feeds = beamformer.conj() / system.scenario.power_w**0.5
        if system.wiring.chain > 1:  # the shifters have the phases
            feeds = np.abs(feeds[:: system.wiring.chain]) + 0j
        return np.append(feeds.real, feeds.imag)

    def beamformer_of(
        self, system: System, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        return super().beamformer_of(system, channels, feeds)[..., 0]

    def usual_gap(self, system: System) -> float:
        return 0.0 if self.sums else super().usual_gap(system)

    def simpler(self, system: System) -> Iterator[tuple[dict[str, Any], bool]]:
        if self.sums and np.any(self.rate_floor):
            yield {"service": replace(self, objective="min_rate")}, False
        for k in range(len(system.users) if self.sums and not np.any(self.rate_floor) else 0):
            alone = system.only(k)
            yield (
                {
                    "scenario": alone.scenario,
                    "users": alone.users,
                    "service": replace(self, rate_floor=0),
                },
                True,
            )

    def upper_bound(self, system: System) -> Bound:
        """The min rate rises with every gain, so give each user the most that it could get alone.

        Floors that differ can make another order better, so the sum rate takes the lowest for all.
        """
        gains = bounds.highest_gains(system)
        alone = gains.sum(axis=1)
        if system.fixed_beamformer is not None:
            alone = (np.sqrt(gains) @ np.abs(system.fixed_beamformer)) ** 2
        rates = self.rates(replace(self, rate_floor=float(np.min(self.rate_floor)))._sinr(alone))
        return Bound(float(rates.sum() if self.sums else rates.min()))


def _common_sinr(ascending: FloatArray) -> FloatArray:
    """The t with sum_i t (1 + t)^i / g_i = 1, for each user. Newton from above, in ln t."""
    ranks, logs = np.arange(ascending.shape[-1]), np.log(ascending)
    log_t = (logs / (ranks + 1)).min(axis=-1, keepdims=True)
    for _ in range(60):
        t = np.exp(log_t)
        terms = np.exp(log_t + ranks * np.log1p(t) - logs)
        need = terms.sum(axis=-1, keepdims=True)
        log_t = log_t - np.log(need) * need / (terms * (1 + ranks * t / (1 + t))).sum(
            -1, keepdims=True
        )
        if need.max() < 1 + 1e-12:
            break
    return np.exp(log_t) * np.ones_like(ascending)
