"""What the services share whose rates follow from one formula for the SINR."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.bounds import gains
from pinch.bounds.base import Bound
from pinch.model.system import System
from pinch.services.base import Service
from pinch.services.objectives import AT_FULL_POWER
from pinch.services.rates import RateService
from pinch.services.subclasses import is_redefined, redefines
from pinch.validation import InputError


@dataclass(frozen=True, kw_only=True)
class SinrService(RateService):
    """A subclass gives `snr`, and a bound on its *plain* objectives.

    Those are the min rate and the sum rate, without floors and with every weight 1.
    """

    within_capacity: ClassVar[bool] = True

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return self._rates_with(self.snr(system, channels, beamformer), more)

    def value(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        if self._is_plain and self.sums and not redefines(type(self), "terms"):
            return self.sum_rate(self._rates(system, channels, beamformer, more).min(axis=-1))
        return super().value(system, channels, beamformer, **more)

    def starts_from(self) -> Sequence[Service]:
        """The plain objective. The fairest design is also the likeliest to meet floors."""
        if self._is_plain or is_redefined(type(self)):
            return ()
        if not self.sums:
            return [self._plain("min_rate")]
        return [self._plain("sum_rate"), *[self._plain("min_rate")] * self._has_floors]

    def bound(self, system: System) -> Any:
        if self._is_plain:
            return self._plain_bound(system)
        bounds = [super().bound(system), self._bound_from_plain(system)]
        return min((one for one in bounds if one is not None and np.isfinite(one)), default=None)

    @abstractmethod
    def _plain_bound(self, system: System) -> Bound:
        """On the plain objective's value, at the carrier."""

    def _bound_from_plain(self, system: System) -> float | None:
        """Floors only lower a value, and weights raise it by at most their extreme."""
        weights = self._objective(system).weights
        if not self.full_power or not (self.sums or weights.all()):
            return None
        plain = self._plain(self.objective)
        highest = plain.score(plain._proven_bound(system, plain.bound(system).value))
        return float(highest * (weights.max() if self.sums else 1 / weights.min()))

    def _proven_bound(self, system: System, found: float) -> float:
        return gains.proven(system, found, self._value_at) if self._is_plain else found

    def _value_at(self, snr: FloatArray) -> float:
        """The plain objective, for users with these SINRs, (K,)."""
        rates = self.rates(snr)
        return float(self.sum_rate(rates) if self.sums else rates.min())

    def _min_snr_for(self, value: float, users: int) -> float:
        return float(2**value - 1) if self._is_plain and not self.sums else float("nan")

    @property
    def _has_unit_weights(self) -> bool:
        return self._weights is None or all(weight == 1 for weight in self._weights)

    @property
    def _is_plain(self) -> bool:
        return self.objective in AT_FULL_POWER and self._has_unit_weights and not self._has_floors

    def _plain(self, objective: str) -> Self:
        """The same service under this plain objective."""
        plain = copy(self)  # dataclasses.replace would lose a subclass' own state
        vars(plain).update(objective=objective, rate_floor=0.0, weights=None)
        return plain

    def _without_floors(self) -> Service | None:
        differs_otherwise = is_redefined(type(self)) or not self._has_unit_weights
        if self._is_plain or differs_otherwise or not self.full_power:
            return None
        return self._plain(self.objective)


def refuse_fixed_beamformer(service: Service, system: System) -> None:
    """For a service whose streams each need a beam of their own."""
    if system.fixed_beamformer is not None:
        raise InputError(
            f"one fixed beamformer, as in scheme=no_beamforming, has no meaning for "
            f"{type(service).__name__}; leave that scheme out"
        )


def refuse_stream_rules(system: System) -> None:
    """For a service that has one beam, and so no streams to keep apart."""
    if system.wiring.nulls or system.wiring.dedicated:
        name = "Zero forcing" if system.wiring.nulls else "Dedicated"
        raise InputError(f"{name} has a meaning for unicast and multigroup alone; leave it out")
