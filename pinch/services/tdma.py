"""Time division: one user at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.bounds.base import Bound
from pinch.bounds.streams import tdma_bound
from pinch.model import beamformers
from pinch.model.channel import rate
from pinch.model.design import power_violations
from pinch.model.system import System
from pinch.services.allocation import Allocator, SharedPower, SharedTime, Undivided
from pinch.services.base import Service
from pinch.services.sinr import SinrService, refuse_fixed_beamformer
from pinch.services.variables import Variable
from pinch.validation import InputError, flag, one_of


@dataclass(frozen=True)
class Tdma(SinrService):
    """K slots, each user alone in its own: rate_k = tau_k log2(1 + |beta_k^H w_k|^2 / sigma_k^2).

    The beamformer is (N, K), a column for each slot. With `moving` the antennas move between the
    slots too, and positions and power ratios are (K, N, M).

    optimizes: None, for equal slots at one power; "slots", for the lengths tau, which are then the
    variable of that name; or "powers", for each slot's power, with a mean of at most P.
    """

    moving: bool = True
    optimizes: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        flag("moving", self.moving)
        if self.optimizes is not None:
            one_of("optimizes", self.optimizes, ("slots", "powers"))

    @property
    def moves_between_users(self) -> bool:
        return self.moving

    def time_slots(self, system: System) -> int | None:
        """A slot is heard by its own user alone, so the service sees just that user's channel."""
        return len(system.users) if self.moving else None

    def streams(self, system: System) -> int:
        return len(system.users)

    def variables(self, system: System) -> Mapping[str, Variable]:
        if self.optimizes != "slots":
            return {}
        return {"slots": Variable(size=len(system.users), adds_up=True)}

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's SNR within its slot, linear, (..., K)."""
        return np.abs((channels.conj() * beamformer.swapaxes(-1, -2)).sum(axis=-1)) ** 2

    def rates(self, snr: FloatArray, slots: FloatArray | None = None) -> FloatArray:
        """Over the whole time, for slots of these lengths, or of equal ones."""
        return rate(snr) / snr.shape[-1] if slots is None else slots * rate(snr)

    def power_w(self, system: System, beamformer: ComplexArray, **more: Any) -> Any:
        """The mean over time, in watts, (...)."""
        each = (np.abs(beamformer) ** 2).sum(axis=-2)
        return (each * more.get("slots", 1 / each.shape[-1])).sum(axis=-1)

    def precoder(self, system: System, channels: ComplexArray) -> ComplexArray:
        """The matched filter of each slot at the power P, within the scheme's rules."""
        sizes, wiring = np.abs(system.scenario.guides.ports.sending(channels)), system.wiring
        if wiring.chain > 1:
            by_chain = sizes.reshape(*sizes.shape[:-1], -1, wiring.chain).mean(axis=-1)
            sizes = np.repeat(by_chain, wiring.chain, axis=-1)
        filters = (sizes + 1e-150) * np.exp(1j * np.angle(channels))
        filters *= system.scenario.power_w**0.5 / np.linalg.norm(filters, axis=-1, keepdims=True)
        return self.allowed(system, filters.swapaxes(-1, -2))

    def allowed(self, system: System, beamformer: ComplexArray) -> ComplexArray:
        """The scheme's rules hold for each slot by itself."""
        by_slot = beamformer.swapaxes(-1, -2)
        if system.fixed_beamformer is not None and not self._is_plain:  # each keeps its power
            allowed = system.fixed_beamformer * np.linalg.norm(by_slot, axis=-1, keepdims=True)
        else:
            allowed = beamformers.nearest(system, by_slot, streams=None)
        return np.broadcast_to(allowed, by_slot.shape).swapaxes(-1, -2)

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        if beamformer.shape != channels.shape[::-1]:
            return [f"shape: beamformer must be {channels.shape[::-1]}, not {beamformer.shape}"]
        each = (np.abs(beamformer) ** 2).sum(axis=0)
        power_w = each.mean() if self.optimizes == "powers" else each.max()
        broken = power_violations(system.scenario, power_w)
        return broken or system.rule_violations(beamformer, self.allowed(system, beamformer))

    def check(self, system: System) -> None:
        if system.wiring.nulls or system.wiring.dedicated:
            raise InputError("TDMA has no interference to avoid; leave that scheme out")
        super().check(system)
        if not self.moving:
            refuse_fixed_beamformer(self, system)

    def _rates_with(self, snr: FloatArray, variables: Mapping[str, Any]) -> FloatArray:
        return self.rates(snr, variables["slots"]) if "slots" in variables else self.rates(snr)

    def _allocator(self, users: int) -> Allocator:
        if self.optimizes == "slots":
            return SharedTime()
        return SharedPower(users) if self.optimizes else Undivided(users)

    @property
    def _is_plain(self) -> bool:
        return super()._is_plain and self.optimizes is None

    def _plain(self, objective: str) -> Self:
        plain = super()._plain(objective)
        vars(plain)["optimizes"] = None
        return plain

    def _without_floors(self) -> Service | None:
        return None if self.optimizes else super()._without_floors()

    def _plain_bound(self, system: System) -> Bound:
        return tdma_bound(system, self.moving, self.sums)

    def _bound_from_plain(self, system: System) -> float | None:
        return None if self.optimizes else super()._bound_from_plain(system)

    def _min_snr_for(self, value: float, users: int) -> float:
        return super()._min_snr_for(value * users, users)
