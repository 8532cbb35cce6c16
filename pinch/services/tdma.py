"""Time division."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.channel import rate
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.services import bounds
from pinch.services.broadcast import Broadcast
from pinch.services.machinery import Bound
from pinch.services.streams import StreamService, refuse_fixed_beamformer
from pinch.validation import flag


@dataclass(frozen=True)
class Tdma(StreamService):
    """K equal slots, each user alone at full power: rate_k = log2(1 + snr_k) / K.

    The beamformer is (N, K), a column for each slot. With `moving` the antennas move between the
    slots too, and positions and power ratios are (K, N, M).
    """

    moving: bool = True
    kernels: ClassVar[tuple[str, ...]] = ("broadcast", "streams")

    def __post_init__(self) -> None:
        super().__post_init__()
        flag("moving", self.moving)

    @property
    def moves_between_users(self) -> bool:
        return self.moving

    def streams(self, system: System) -> int:
        return len(system.users)

    def sharing(self, system: System) -> str:
        return "SLOTTED"

    def check(self, system: System) -> None:
        if not self.moving:
            super().check(system)
            refuse_fixed_beamformer(self, system)

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        return np.abs((channels.conj() * beamformer.swapaxes(-1, -2)).sum(axis=-1)) ** 2

    def rates(self, snr: FloatArray) -> FloatArray:
        return rate(snr) / snr.shape[-1]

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
        return np.broadcast_to(slots, beamformer.swapaxes(-1, -2).shape).swapaxes(-1, -2)

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        if beamformer.shape != channels.shape[::-1]:
            return [f"shape: beamformer must be {channels.shape[::-1]}, not {beamformer.shape}"]
        return list(
            dict.fromkeys(
                m for w in beamformer.T for m in Broadcast().violations(system, channels, w)
            )
        )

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

    def bound(self, system: System) -> Bound:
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
