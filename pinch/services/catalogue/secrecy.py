"""Physical-layer security."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, IntArray
from pinch.model.channel import heard
from pinch.model.system import System
from pinch.services.base import Metric, Service
from pinch.services.broadcast import Broadcast
from pinch.services.rates import RateService
from pinch.validation import InputError, flag, whole_number


@dataclass(frozen=True)
class Secrecy(RateService):
    """One stream for all users, which the eavesdroppers must not overhear.

    R_k = max(log2(1 + SINR_k) - max_e log2(1 + SINR_e), 0)

    artificial_noise: the beamformer has a further column of noise for each eavesdropper.
    """

    eavesdroppers: int = 1
    artificial_noise: bool = False
    within_capacity = True

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("eavesdroppers", self.eavesdroppers)
        flag("artificial_noise", self.artificial_noise)

    @property
    def metric(self) -> Metric:
        rate = Metric("secrecy_rate", "secrecy rate", "bit/s/Hz")
        return rate if super().metric.column == "min_rate" else super().metric

    @property
    def roles(self) -> dict[str, int]:
        return {"eavesdropper": self.eavesdroppers}

    def streams(self, system: System) -> int | None:
        return 1 + int(system.has_role("eavesdropper").sum()) if self.artificial_noise else None

    def stream_of(self, users: int) -> IntArray:
        return np.zeros(users, int)

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        powers = heard(channels, beamformer if self.artificial_noise else beamformer[..., None])
        rates = np.log2(1 + powers[..., 0] / (1 + powers[..., 1:].sum(axis=-1)))
        leaks = rates[..., system.has_role("eavesdropper")]
        return rates[..., system.has_role("user"), None] - leaks[..., None, :]

    def starts_from(self) -> list[Service]:
        return [replace(self, artificial_noise=False)] if self.artificial_noise else [Broadcast()]

    def check(self, system: System) -> None:
        super().check(system)
        if not system.has_role("eavesdropper").any():
            raise InputError("no receiver has the role eavesdropper; give it to one")
