"""What the built-in services share: users' rates, and an objective over them."""

from dataclasses import dataclass
from typing import Any

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.system import System
from pinch.services import bounds
from pinch.services.base import Metric
from pinch.services.machinery import Machinery
from pinch.validation import one_of

METRICS = {
    name: Metric(name, name.replace("_", " "), "bit/s/Hz") for name in ("min_rate", "sum_rate")
}


@dataclass(frozen=True, kw_only=True)
class RateService(Machinery):
    objective: str = "min_rate"

    def __post_init__(self) -> None:
        one_of("objective", self.objective, list(METRICS))

    @property
    def metric(self) -> Metric:
        return METRICS[self.objective]

    @property
    def has_rates(self) -> bool:
        return True

    @property
    def sums(self) -> bool:
        return self.objective == "sum_rate"

    def value(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:  # type: ignore[override]
        return self.worth(system, self.snr(system, channels, beamformer))

    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        rates = self.rates(snr)
        return self.sum_rate(rates) if self.sums else rates.min(axis=-1)

    def mean_terms(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:
        rates = self.rates(self.snr(system, channels, beamformer[..., None, :, :])).mean(axis=-2)
        return self.sum_rate(rates)[..., None] if self.sums else rates

    def proven_bound(self, system: System, found: float) -> float:
        """Between the points of its table, nothing is known of a user's channel."""
        scenario = system.scenario
        if scenario.channel is not None and (
            system.fixed_positions is None or scenario.antennas > 1
        ):
            return float("nan")
        return self.band_bound(system, found) if scenario.bandwidth_hz else found

    def band_bound(self, system: System, narrow: float) -> float:
        """Each user alone, with all its paths in phase."""
        return float(self.worth(system, bounds.gains_in_phase(system).sum(axis=1)))

    def min_snr_for(self, value: float, users: int) -> float:
        """The min SNR, linear, that a value stands for; NaN for a sum over several streams."""
        return float("nan") if self.sums else float(2**value - 1)
