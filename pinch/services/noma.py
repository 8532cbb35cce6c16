"""Non-orthogonal multiple access: one beam, superposed signals, successive cancellation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.model.system import System
from pinch.services import bounds
from pinch.services.machinery import Bound, Machinery, is_redefined, redefines
from pinch.services.sharing import MARGIN, NATS, Sharing, Superposed
from pinch.services.streams import StreamService
from pinch.validation import InputError


@dataclass(frozen=True)
class Noma(StreamService):
    """With the gains g_k = |beta_k^H w|^2 / sigma_k^2 ascending, and shares s that sum to 1,

    SINR_k = g_k s_k / (1 + g_k sum over j > k of s_j)

    The best shares and order follow from the gains. Under `sum_rate` without weights, floors that
    are out of reach give all users a rate of 0.
    """

    rate_floor: float | Sequence[float] = 0.0
    _held: tuple[FloatArray, IntArray] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    @property
    def _is_plain(self) -> bool:
        """Its kernel knows the floors of a sum rate."""
        return super()._is_plain or (self.objective == "sum_rate" and self._weights is None)

    @property
    def has_constraints(self) -> bool:
        return self._has_floors or redefines(type(self), "constraints")

    @property
    def _floor(self) -> Any:
        return self.rate_floor

    def sharing(self, system: System) -> str:
        return "SUPERPOSED"

    def check(self, system: System) -> None:
        super().check(system)
        if self._objective(system).floors.sum() > 1000:  # float64 ends at 2^1024
            raise InputError("rate_floor adds up to over 1,000 bit/s/Hz for all users; lower it")

    def floors(self, users: int) -> FloatArray:
        return np.expm1(NATS * MARGIN * self._objective_for(users).floors)

    def allocation(self, gains: FloatArray) -> tuple[FloatArray, IntArray, FloatArray]:
        """Each user's share; the users in the order of decoding; and the part of the power that
        the floors need. gains: (..., K).
        """
        shares, _, order, need = Superposed().divided(self._objective_for(gains.shape[-1]), gains)
        return shares * (need <= 1)[..., None] if self._is_plain else shares, order, need

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        if self._held or is_redefined(type(self)):
            return super().user_rates(system, channels, beamformer)
        gains = Machinery.snr(self, system, channels, beamformer)
        return Superposed().divided(self._objective(system), gains).rates

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """The shares hold a rate at its floor, where it has no slope. The floors' need has one."""
        if self._is_plain:
            return np.zeros((*channels.shape[:-2], 0))
        if self._held or not self._has_floors:
            return super().constraints(system, channels, beamformer)
        gains = Machinery.snr(self, system, channels, beamformer)
        return -np.log2(Superposed().need(self._objective(system), gains))[..., None]

    def _bounding(self, users: int) -> Sharing:
        return Superposed()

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

    def value(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """Out of the floors' reach it is negative, and rises toward them."""
        reached = super().value(system, channels, beamformer)
        if not self.sums or self._held or not self._is_plain:
            return reached
        need = self.allocation(Machinery.snr(self, system, channels, beamformer))[2]
        return np.where(need <= 1, reached, -np.log2(np.maximum(need, 1)))

    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        """Nobody is served only where the floors are out of reach."""
        is_unmet = ~snr.any(axis=-1) & (self.sums and self._has_floors)
        return np.where(is_unmet, -1.0, super().worth(system, snr))[()]

    def is_met(self, value: Any) -> Any:
        return value >= 0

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
            yield {"service": replace(self, objective="min_rate", rate_floor=0)}, False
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
