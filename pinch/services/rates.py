"""What the built-in services share: users' rates, and an objective over them."""

from dataclasses import dataclass
from typing import Any

from pinch.arrays import ComplexArray
from pinch.model.design import TOLERANCE
from pinch.model.system import System
from pinch.services.base import Metric
from pinch.services.machinery import Machinery
from pinch.validation import one_of

METRICS = {
    name: Metric(name, name.replace("_", " "), "bit/s/Hz") for name in ("min_rate", "sum_rate")
}
# On a bound's SNRs. Covers rounding, and designs that use the feasibility check's tolerance.
SAFETY = 1 + 10 * TOLERANCE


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
        rates = self.rates(self.snr(system, channels, beamformer))
        return self.sum_rate(rates) if self.sums else rates.min(axis=-1)

    def min_snr_for(self, value: float, users: int) -> float:
        """The min SNR, linear, that a value stands for; NaN for a sum over several streams."""
        return float("nan") if self.sums else float(2**value - 1)
