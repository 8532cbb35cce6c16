"""The contract of a service."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.system import System

# Where the best design does not depend on the levels, it is always solved at these.
REFERENCE_POWER_DBM, REFERENCE_NOISE_DBM = 30.0, -90.0


class Metric(NamedTuple):
    """What results call a design's score: its column, its name in a sentence, and its unit."""

    column: str
    name: str
    unit: str


@dataclass(frozen=True, eq=False)
class Bound:
    """snr: no design has a higher value. weights: the users' weights mu behind it, (K,).

    envelope: sum_k mu_k a_kn(x) at even steps along each waveguide, in any unit, (N, points).
    envelope_snr: the bound that the envelope gives, which `snr` may improve on.
    promising: positions (N, M) that came closest to the bound, if finding it showed any.
    """

    snr: float
    weights: FloatArray
    envelope: FloatArray
    envelope_snr: float
    promising: FloatArray | None = None


class Service(ABC):
    """Says what a design is worth, and what bounds that.

    Solvers raise the *value*, and results report its *score*, which rises with it.
    scales_with_power: SNRs and the value are in proportion to the power over the noise, so that
    one solve gives a whole power axis.
    """

    metric: ClassVar[Metric]
    scales_with_power: ClassVar[bool] = False

    @abstractmethod
    def snr(self, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's, linear, (..., K). channels: beta / sigma, (..., K, N)."""

    @abstractmethod
    def value(self, snr: FloatArray) -> Any:
        """(..., K) to (...)."""

    @abstractmethod
    def score(self, value: Any) -> Any:
        """The value, a number or an array, in the metric's unit."""

    @abstractmethod
    def value_of_score(self, score: Any) -> Any:
        """The inverse of `score`."""

    @abstractmethod
    def bound(self, system: System) -> Bound:
        """An upper bound on the value of any design that the system allows."""

    @abstractmethod
    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        """The best beamformer for each draw of channels, (draws, K, N), starting from this one."""

    def solving_power_dbm(self, power_dbm: float) -> float:
        """The power at which to solve, for a result at `power_dbm`."""
        return REFERENCE_POWER_DBM if self.scales_with_power else power_dbm
