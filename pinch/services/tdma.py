"""Time division."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.channel import rate
from pinch.model.design import power_violations
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.services import bounds
from pinch.services.base import Variable
from pinch.services.broadcast import Broadcast
from pinch.services.machinery import Bound
from pinch.services.rates import RateService
from pinch.services.sharing import SharedPower, SharedTime, Sharing, Undivided
from pinch.services.streams import StreamService, refuse_fixed_beamformer
from pinch.validation import InputError, flag, one_of


@dataclass(frozen=True)
class Tdma(StreamService):
    """K slots, each user alone in its own: rate_k = tau_k log2(1 + snr_k).

    The beamformer is (N, K), a column for each slot. With `moving` the antennas move between the
    slots too, and positions and power ratios are (K, N, M).

    optimizes: None, for equal slots at one power; "slots", for the lengths tau, which are then the
    variable of that name; or "powers", for each slot's power, with a mean of at most P.
    """

    moving: bool = True
    optimizes: str | None = field(default=None, kw_only=True)
    kernels = ("broadcast", "streams")

    def __post_init__(self) -> None:
        super().__post_init__()
        flag("moving", self.moving)
        if self.optimizes is not None:
            one_of("optimizes", self.optimizes, ("slots", "powers"))

    @property
    def _is_plain(self) -> bool:
        return super()._is_plain and self.optimizes is None

    def _plain(self, objective: str) -> "Tdma":
        return Tdma(self.moving, objective=objective)

    @property
    def moves_between_users(self) -> bool:
        return self.moving

    def variables(self, system: System) -> Mapping[str, Variable]:
        lengths = Variable(size=len(system.users), adds_up=True)
        return {"slots": lengths} if self.optimizes == "slots" else {}

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return self.rates(self.snr(system, channels, beamformer), **more)

    def power_w(self, system: System, beamformer: ComplexArray, **more: Any) -> Any:
        """The mean over time."""
        each = (np.abs(beamformer) ** 2).sum(axis=-2)
        return (each * more.get("slots", 1 / each.shape[-1])).sum(axis=-1)

    def _bounding(self, users: int) -> Sharing:
        if self.optimizes == "slots":
            return SharedTime()
        return SharedPower(users) if self.optimizes else Undivided(users)

    def _other_bounds(self, system: System) -> list[float]:
        return super()._other_bounds(system)[: 1 if self.optimizes else 2]

    def streams(self, system: System) -> int:
        return len(system.users)

    def sharing(self, system: System) -> str:
        return "SLOTTED"

    def check(self, system: System) -> None:
        if system.wiring.nulls or system.wiring.dedicated:
            raise InputError("TDMA has no interference to avoid; leave that scheme out")
        if self.moving:
            RateService.check(self, system)
        else:
            super().check(system)
            refuse_fixed_beamformer(self, system)

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        return np.abs((channels.conj() * beamformer.swapaxes(-1, -2)).sum(axis=-1)) ** 2

    def rates(self, snr: FloatArray, slots: FloatArray | None = None) -> FloatArray:
        return rate(snr) / snr.shape[-1] if slots is None else slots * rate(snr)

    def min_snr_for(self, value: float, users: int) -> float:
        return super().min_snr_for(value * users, users)

    def precoder(self, system: System, channels: ComplexArray) -> ComplexArray:
        """The matched filter of each slot, within the scheme's rules."""
        sizes, wiring = np.abs(channels), system.wiring
        if wiring.chain > 1:
            by_chain = sizes.reshape(*sizes.shape[:-1], -1, wiring.chain).mean(axis=-1)
            sizes = np.repeat(by_chain, wiring.chain, axis=-1)
        filters = (sizes + 1e-150) * np.exp(1j * np.angle(channels))
        filters *= system.scenario.power_w**0.5 / np.linalg.norm(filters, axis=-1, keepdims=True)
        return self.allowed(system, filters.swapaxes(-1, -2))

    def allowed(self, system: System, beamformer: ComplexArray) -> ComplexArray:
        slots = Broadcast().allowed(system, beamformer.swapaxes(-1, -2))
        if system.fixed_beamformer is not None and not self._is_plain:
            slots = system.fixed_beamformer * np.linalg.norm(beamformer, axis=-2)[..., None]
        return np.broadcast_to(slots, beamformer.swapaxes(-1, -2).shape).swapaxes(-1, -2)

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        if beamformer.shape != channels.shape[::-1]:
            return [f"shape: beamformer must be {channels.shape[::-1]}, not {beamformer.shape}"]
        each = (np.abs(beamformer) ** 2).sum(axis=0)
        power_w = each.mean() if self.optimizes == "powers" else each.max()
        broken = power_violations(system.scenario, power_w)
        return broken or system.rule_violations(beamformer, self.allowed(system, beamformer))

    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        """Each slot keeps its power, where that was chosen."""
        kept = np.linalg.norm(beamformer, axis=-2, keepdims=True) / system.scenario.power_w**0.5
        return self.precoder(system, channels) * (1 if self._is_plain else kept)

    def tuned(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        restarts: int,
        rng: np.random.Generator,
    ) -> tuple[ComplexArray, dict[str, FloatArray]]:
        return self.precoder(system, channels), {}

    def beamformer_of(
        self, system: System, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        return self.precoder(system, channels)

    def _compiled_bound(self, system: System) -> Bound:
        return self.upper_bound(system)  # each slot selects for itself

    def usual_gap(self, system: System) -> float:
        return 0.0 if system.wiring.selects else super().usual_gap(system)

    def simpler(self, system: System) -> Iterator[tuple[dict[str, Any], bool]]:
        if system.wiring.selects:
            yield {"wiring": Wiring()}, True

    def upper_bound(self, system: System) -> Bound:
        users, gains = len(system.users), bounds.highest_gains(system)
        alone = gains.max(axis=1) if system.wiring.selects else gains.sum(axis=1)
        if self.moving:
            alone = np.array([Broadcast().bound(system.only(k)).value for k in range(users)])
        nats = np.log1p(alone).sum() if self.sums else np.log1p(alone.min())
        if not self.moving and bounds.fixed_channels(system) is None:
            together = bounds.dual(
                system, "SUM_OWN" if self.sums else "LEAST_OWN", np.arange(users)
            )
            nats = min(nats, together if self.sums else np.logaddexp(0, together))
        return Bound(float(nats / np.log(2) / users))
