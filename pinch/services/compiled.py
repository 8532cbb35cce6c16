"""What the services with kernels of their own share.

The kernels know the min rate and the sum rate. With a floor, weights or another objective, such a
service is searched as one's own is, from the kernels' design.
"""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.system import System
from pinch.services import bounds
from pinch.services.base import Service
from pinch.services.machinery import Bound, Machinery, is_redefined, redefines
from pinch.services.objectives import AT_FULL_POWER, METRICS
from pinch.services.rates import RateService
from pinch.validation import one_of


@dataclass(frozen=True, kw_only=True)
class CompiledService(RateService, Machinery):
    """Subclasses that were written before there were floors and weights may use those names for
    settings of their own, which then stay theirs.
    """

    within_capacity: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self._keeps("rate_floor weights"):
            one_of("objective", self.objective, list(METRICS))
        else:
            super().__post_init__()

    def _keeps(self, names: str) -> bool:
        return is_redefined(type(self)) and redefines(type(self), names)

    @property
    def _floor(self) -> Any:
        return 0.0 if self._keeps("rate_floor") else self.rate_floor

    @property
    def _weights(self) -> Any:
        return None if self._keeps("weights value") else self.weights

    @property
    def _is_plain(self) -> bool:
        """Whether the kernels know its objective."""
        return self.objective in AT_FULL_POWER and self._weights is None and not self._has_floors

    @property
    def is_compiled(self) -> bool:
        return self._is_plain and not is_redefined(type(self))

    @property
    def adds_minima(self) -> bool:
        return self.sums and not self._is_plain

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return self.rates(self.snr(system, channels, beamformer))

    def terms(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        if self._is_plain or self._keeps("value"):
            return None
        return super().terms(system, channels, beamformer, **more)

    def value(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        if not self._is_plain and not self._keeps("value"):
            return super().value(system, channels, beamformer, **more)
        return self.worth(system, self.snr(system, channels, beamformer))

    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        rates = self.rates(snr)
        return self.sum_rate(rates) if self.sums else rates.min(axis=-1)

    def mean_terms(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:
        rates = self.rates(self.snr(system, channels, beamformer[..., None, :, :])).mean(axis=-2)
        return self.sum_rate(rates)[..., None] if self.sums else rates

    def starts_from(self) -> Sequence[Service]:
        """The fairest design is the likeliest to meet floors."""
        if self._is_plain or is_redefined(type(self)):
            return ()
        names = ["sum_rate"] * self.sums + ["min_rate"] * (self._has_floors or not self.sums)
        return [self._plain(name) for name in names]

    def _plain(self, objective: str) -> "CompiledService":
        plain = copy(self)
        vars(plain).update(objective=objective, rate_floor=0.0, weights=None)
        return plain

    def bound(self, system: System) -> Any:
        if self._is_plain:
            return self._compiled_bound(system)
        return min(filter(np.isfinite, self._other_bounds(system)), default=None)

    @abstractmethod
    def _compiled_bound(self, system: System) -> Bound: ...

    def _other_bounds(self, system: System) -> list[float]:
        """Floors only lower a value, and weights raise it by at most their extreme."""
        found = [np.nan if (alone := RateService.bound(self, system)) is None else alone]
        weights = self._objective(system).weights
        if self.full_power and (self.sums or weights.all()):
            factor = weights.max() if self.sums else 1 / weights.min()
            found.append(factor * self._plain_bound(system, self.objective))
        return found

    def _plain_bound(self, system: System, objective: str) -> float:
        """As a rate."""
        plain = self._plain(objective)
        return float(plain.score(plain.proven_bound(system, plain.bound(system).value)))

    def proven_bound(self, system: System, found: float) -> float:
        if not bounds.are_known(system):
            return float("nan")
        return self.band_bound(system, found) if system.scenario.bandwidth_hz else found

    def band_bound(self, system: System, narrow: float) -> float:
        """Each user alone, with all its paths in phase."""
        return float(self.worth(system, bounds.gains_in_phase(system).sum(axis=1)))

    def min_snr_for(self, value: float, users: int) -> float:
        """The min SNR, linear, that a value stands for; NaN for a sum over several streams."""
        return float("nan") if self.sums else float(2**value - 1)
