"""One stream that all users want."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds.base import Bound
from pinch.bounds.broadcast import broadcast_bound, common_snr, proven_min_snr
from pinch.model.channel import rate
from pinch.model.system import System
from pinch.services.base import Service
from pinch.services.sinr import SinrService, refuse_stream_rules
from pinch.services.subclasses import has_measure, is_redefined, redefines


@dataclass(frozen=True, kw_only=True, repr=False)
class Broadcast(SinrService):
    """SNR_k = |beta_k^H w|^2 / sigma_k^2, for a beamformer w of shape (N,).

    Under a plain objective the value is the lowest SNR, linear, and the score is its rate. With
    one stream, the sum rate is the min rate.
    """

    def __repr__(self) -> str:
        """Without unset demands, as it shows in the signatures that it is the default of."""
        demands = {"rate_floor": self.rate_floor, "weights": self.weights}
        more = "".join(f", {name}={one!r}" for name, one in demands.items() if one)
        return f"{type(self).__name__}(objective={self.objective!r}{more})"

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's, linear, (..., K)."""
        return np.abs((channels * beamformer.conj()[..., None, :]).sum(axis=-1)) ** 2

    def stream_of(self, users: int) -> IntArray:
        return np.zeros(users, int)

    def value(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        if not self._value_is_snr:
            return super().value(system, channels, beamformer, **more)
        if redefines(type(self), "user_rates", "terms"):
            return np.expm1(np.log(2) * super().value(system, channels, beamformer, **more))
        return np.min(self.snr(system, channels, beamformer), axis=-1)

    def score(self, value: Any) -> Any:
        return rate(value) if self._value_is_snr else super().score(value)

    def value_of_score(self, score: Any) -> Any:
        return np.expm1(score * np.log(2)) if self._value_is_snr else super().value_of_score(score)

    @property
    def scales_with_power(self) -> bool:
        """Weights and measures have columns of their own, which are stored for each power."""
        is_theirs = is_redefined(type(self)) or has_measure(type(self))
        return self._is_plain and self._weights is None and not is_theirs

    def check(self, system: System) -> None:
        super().check(system)
        refuse_stream_rules(system)

    def starts_from(self) -> Sequence[Service]:
        return super().starts_from()[:1]  # both plain objectives are the same

    @property
    def _value_is_snr(self) -> bool:
        return self._is_plain

    def _plain_bound(self, system: System) -> Bound:
        return broadcast_bound(system)

    def _proven_bound(self, system: System, found: float) -> float:
        return proven_min_snr(system, found) if self._is_plain else found

    def _highest_snr(self, system: System) -> FloatArray:
        """Unless the users' demands differ, only the weakest counts."""
        alone, objective = super()._highest_snr(system), self._objective(system)
        if np.ptp(objective.floors) or np.ptp(objective.weights):
            return alone
        return np.minimum(alone, common_snr(system))

    def _min_snr_for(self, value: float, users: int) -> float:
        return value if self._is_plain else float("nan")
