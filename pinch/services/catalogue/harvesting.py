"""Wireless power, beside data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.bounds.gains import highest_snr
from pinch.model.channel import heard
from pinch.model.system import System
from pinch.services.base import Metric
from pinch.services.catalogue.signals import private_rates
from pinch.services.rates import RateService
from pinch.validation import InputError, one_of, positive, whole_number


@dataclass(frozen=True)
class Harvesting(RateService):
    """The power that the harvesters gather in all, while each user's stream meets its floor.

    A `linear` harvester keeps `efficiency` of the power p that it receives. A `logistic` one gives

    saturation (1 - exp(-steepness p)) / (1 + exp(-steepness (p - threshold)))
    """

    harvesters: int = 1
    harvester: str = "linear"
    efficiency: float = 0.5
    saturation_uw: float = 0.5
    steepness_per_uw: float = 5.0
    threshold_uw: float = 0.5
    metric = Metric("harvested_uw", "harvested power", "uW")
    has_rates = False  # its results are not about them

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("harvesters", self.harvesters)
        one_of("harvester", self.harvester, ("linear", "logistic"))
        positive("efficiency", self.efficiency, 1)
        for name in ("saturation_uw", "steepness_per_uw", "threshold_uw"):
            positive(name, getattr(self, name))

    @property
    def roles(self) -> dict[str, int]:
        return {"harvester": self.harvesters}

    def streams(self, system: System) -> int:
        return max(int(system.has_role("user").sum()), 1)

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return private_rates(heard(channels[..., system.has_role("user"), :], beamformer))

    def terms(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return self._gathered(system, heard(channels, beamformer).sum(axis=-1))[..., None]

    def bound(self, system: System) -> float:
        """As if each harvester had the whole system to itself."""
        return float(self._gathered(system, highest_snr(system)))

    def check(self, system: System) -> None:
        if self.objective != "min_rate" or self.weights is not None:
            raise InputError(
                "Harvesting raises the harvested power; leave out objective and weights"
            )
        if not system.has_role("harvester").any():
            raise InputError("no receiver has the role harvester; give it to one")

    def _gathered(self, system: System, snr: FloatArray) -> Any:
        """Microwatts, (...), from each receiver's power over its noise, (..., K)."""
        power_uw = (1e6 * snr * system.scenario.noise_w)[..., system.has_role("harvester")]
        if self.harvester == "linear":
            return self.efficiency * power_uw.sum(axis=-1)
        rise = -np.expm1(-self.steepness_per_uw * power_uw)
        step = np.exp(-np.logaddexp(0, self.steepness_per_uw * (self.threshold_uw - power_uw)))
        return self.saturation_uw * (rise * step).sum(axis=-1)
