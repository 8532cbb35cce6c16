"""Non-orthogonal multiple access: one beam, superposed signals, successive cancellation."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds.base import Bound, under_selection
from pinch.bounds.streams import one_beam_gains
from pinch.model.system import System
from pinch.services.allocation import Allocator, Superposed
from pinch.services.base import Service
from pinch.services.objectives import Objective
from pinch.services.sinr import SinrService, refuse_stream_rules
from pinch.services.subclasses import is_redefined, redefines
from pinch.services.variables import Variable
from pinch.validation import InputError


@dataclass(frozen=True)
class Noma(SinrService):
    """With the gains g_k = |beta_k^H w|^2 / sigma_k^2 ascending, and shares s that sum to 1,

    SINR_k = g_k s_k / (1 + g_k sum over j > k of s_j)

    The best shares and order follow from the gains, unless the design fixes `power_shares`.
    """

    rate_floor: float | Sequence[float] = 0.0
    # The shares and the order, where they were chosen for other channels than the true ones.
    _held: tuple[FloatArray, IntArray] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    def allocation(self, gains: FloatArray) -> tuple[FloatArray, IntArray, FloatArray]:
        """The best for these gains, (..., K): each user's share, the users in the order of
        decoding, and the part of the power that the floors need, (...).
        """
        shares, _, order, need = Superposed().divide(self._objective_for(gains.shape[-1]), gains)
        return shares, order, need

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's SINR, linear, (..., K)."""
        gains = self._received(system, channels, beamformer)
        return _superposed_sinr(gains, *(self._held or self.allocation(gains)[:2]))

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        if self._held or is_redefined(type(self)):
            return super().user_rates(system, channels, beamformer)
        gains = self._received(system, channels, beamformer)
        return Superposed().divide(self._objective(system), gains).rates  # the same, but sooner

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """The best shares hold a rate at its floor, where it has no slope. So the constraint is
        that the floors need no more than all of the power.
        """
        if self._held or not self._has_floors:
            return super().constraints(system, channels, beamformer)
        gains = self._received(system, channels, beamformer)
        return -np.log2(Superposed().need(self._objective(system), gains))[..., None]

    @property
    def has_constraints(self) -> bool:
        return self._has_floors or redefines(type(self), "constraints")

    def check(self, system: System) -> None:
        super().check(system)
        refuse_stream_rules(system)
        if self._objective(system).floors.sum() > 1000:  # float64 ends at 2^1024
            raise InputError("rate_floor adds up to over 1,000 bit/s/Hz for all users; lower it")

    @property
    def _is_plain(self) -> bool:
        """A sum rate is plain with floors too, as the shares take care of them."""
        return super()._is_plain or (self.objective == "sum_rate" and self._has_unit_weights)

    def _allocator(self, users: int) -> Allocator:
        return Superposed()

    def _allocation(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **given: Any
    ) -> dict[str, Any]:
        shares, order, _ = self.allocation(self._received(system, channels, beamformer))
        return {"power_shares": given.get("power_shares", shares), "decoding_order": order}

    def _allocation_variables(self, system: System) -> Mapping[str, Variable]:
        return {"power_shares": Variable(size=len(system.users), adds_up=True)}

    def _holding(self, allocation: Mapping[str, Any]) -> Service:
        held = copy(self)
        vars(held)["_held"] = allocation["power_shares"], allocation["decoding_order"]
        return held

    def _objective(self, system: System) -> Objective:
        """A copy that holds an allocation is made for each call, and must not be remembered."""
        return super()._objective(system) if self._held is None else self._objective_in(system)

    def _plain_bound(self, system: System) -> Bound:
        return under_selection(system, self._bound_from_gains)

    def _bound_from_gains(self, system: System) -> Bound:
        """The rates rise with every gain, so give each user the most that it could get alone.

        Floors that differ can make another order better, so all users get the lowest.
        """
        gains, demands = one_beam_gains(system), self._objective_for(len(system.users))
        demands.floors = np.full_like(demands.floors, demands.floors.min())
        shares, _, order, _ = Superposed().divide(demands, gains)
        return Bound(self._value_at(_superposed_sinr(gains, shares, order)))


def _superposed_sinr(gains: FloatArray, shares: FloatArray, order: IntArray) -> FloatArray:
    """Each user's SINR when the signals are decoded in `order`. All arrays are (..., K).

    A signal must be decoded by its user and by all who cancel it, so the weakest of them counts.
    """
    order = np.broadcast_to(order, gains.shape)
    shares = np.take_along_axis(np.broadcast_to(shares, gains.shape), order, -1)
    gains, is_served = np.take_along_axis(gains, order, -1), shares > 0
    from_the_last = np.where(is_served, gains, np.inf)[..., ::-1]
    weakest = np.where(is_served, np.minimum.accumulate(from_the_last, -1)[..., ::-1], 0)
    later = np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1] - shares
    return np.take_along_axis(weakest * shares / (1 + weakest * later), order.argsort(axis=-1), -1)
