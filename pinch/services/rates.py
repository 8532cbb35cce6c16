"""The contract of a service that gives rates. pinch adds the objectives, floors and weights."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds.gains import highest_snr
from pinch.model.system import System
from pinch.returned import real
from pinch.services.allocation import Allocator, SharedPower, Undivided
from pinch.services.base import Metric, Service
from pinch.services.objectives import AT_FULL_POWER, METRICS, SUMS, Objective
from pinch.validation import InputError, numbers, one_of, one_or_more_numbers

HIGHEST_FLOOR = 100


@dataclass(frozen=True, kw_only=True)
class RateService(Service):
    """Say what rates the users get, in `user_rates`, and every objective follows.

    objective: min_rate, min_k R_k / w_k; sum_rate, sum_k w_k R_k; least_power, in dBm; or
        efficiency, that sum over the transmit power and `scenario.circuit_power_dbm`, in watts.
    rate_floor: what each user must get, in bit/s/Hz; a number, or a list.
    weights: each user's w_k.
    within_capacity: no rate can exceed log2(1 + SNR) of the user's own link, which gives a bound.
    """

    objective: str = "min_rate"
    rate_floor: float | Sequence[float] = 0.0
    weights: Sequence[float] | None = None
    batched: ClassVar[bool] = True
    within_capacity: ClassVar[bool] = False
    has_rates = True

    def __post_init__(self) -> None:
        self._check_demands()

    def _check_demands(self) -> None:
        one_of("objective", self.objective, list(METRICS))
        floor = one_or_more_numbers("rate_floor", self.rate_floor, 0, HIGHEST_FLOOR)
        object.__setattr__(self, "rate_floor", floor)
        if self.weights is not None:
            object.__setattr__(self, "weights", numbers("weights", self.weights, 0, 1e6))
            if not any(self.weights):
                raise InputError("weights are all 0; make at least one positive")

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """In bit/s/Hz for the U receivers with the role "user": (..., U), or (..., U, J) where a
        user's rate is the least of J smooth numbers. Over `time_slots`, they are those of the whole
        time, with no axis of slots.
        """
        raise InputError(f"{type(self).__name__} needs the method user_rates")

    def power_w(self, system: System, beamformer: ComplexArray, **more: Any) -> Any:
        """The transmit power in watts, (...). Over time slots it is their mean."""
        axes = -1 if self.streams(system) is None else (-2, -1)
        power_w = (beamformer.real**2 + beamformer.imag**2).sum(axis=axes)
        return power_w.mean(axis=-1) if system.slots else power_w

    def stream_of(self, users: int) -> IntArray:
        """Which message each user wants, (U,). A sum counts each once, at its weakest user's."""
        return np.arange(users)

    @property
    def metric(self) -> Metric:
        metric = METRICS[self.objective]
        if self._weights is None or self.objective not in AT_FULL_POWER:
            return metric
        return Metric(f"weighted_{metric.column}", f"weighted {metric.name}", metric.unit)

    @property
    def full_power(self) -> bool:
        return self.objective in AT_FULL_POWER

    @property
    def sums(self) -> bool:
        """Whether the objective adds up the streams' rates."""
        return self.objective in SUMS

    @property
    def adds_minima(self) -> bool:
        return self.sums

    @property
    def has_constraints(self) -> bool:
        return self._has_floors or type(self).constraints is not RateService.constraints

    def terms(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        objective = self._objective(system)
        power_w = 0.0 if self.full_power else self.power_w(system, beamformer, **more)
        if self.objective == "least_power":
            return objective.terms(np.zeros(0), power_w + np.zeros(_leading(system, channels)))
        return objective.terms(self._rates(system, channels, beamformer, more), power_w)

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """Each rate less its floor; none, (..., 0), without floors."""
        if not self._has_floors:
            return np.zeros((*_leading(system, channels), 0))
        floors = self._objective(system).floors
        spare = self._rates(system, channels, beamformer, more) - floors[:, None]
        spare = spare if floors.all() else spare[..., floors > 0, :]
        return spare.reshape(*spare.shape[:-2], -1)

    def score(self, value: Any) -> Any:
        return 30 - value if self.objective == "least_power" else np.maximum(value, 0)

    def value_of_score(self, score: Any) -> Any:
        return 30 - score if self.objective == "least_power" else score

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """The SINRs, linear, that would give the users' rates, (..., U)."""
        middle = {name: one.middle for name, one in self.variables(system).items()}
        limits = self._snr_of_rates(system, channels, beamformer, middle)
        return np.maximum(limits.min(axis=-1), 0)

    def check(self, system: System) -> None:
        if not system.has_role("user").any():
            raise InputError(f"{type(self).__name__} needs a receiver with the role user; add one")
        if not self._objective(system).floors.any() and self.objective == "least_power":
            raise InputError("objective=least_power needs a rate_floor above 0; set one")

    def bound(self, system: System) -> Any:
        """As if each user had the most gain that it could have alone, and no interference."""
        gains = self._highest_snr(system)
        if not self.within_capacity or np.isnan(gains).any():
            return None
        objective, power_w = self._objective(system), system.scenario.power_w
        allocator = self._allocator(len(gains))
        if objective.stream.any():
            objective, gains = objective.of_weakest(gains)
        if not objective.weights.any():
            return None
        part = allocator.best_power_share(objective, gains, power_w)
        return objective.value(allocator.divide(objective, part * gains).rates, part * power_w)

    def _with_floors_as_weights(self, system: System) -> Service | None:
        if not self._has_floors or self._floor is not self.rate_floor:
            return None
        floors, fairest = self._objective(system).floors, copy(self)
        weights = None if np.ptp(floors) == 0 else tuple((floors / floors.max()).tolist())
        vars(fairest).update(objective="min_rate", rate_floor=0.0, weights=weights)
        return fairest

    def _is_out_of_reach(self, system: System) -> bool:
        if not (self._has_floors and self.within_capacity):
            return False
        objective, gains = self._objective(system), self._highest_snr(system)
        allocator = self._allocator(len(gains))
        if objective.stream.any():
            objective, gains = objective.of_weakest(gains)
        return bool(allocator.need(objective, gains) > 1 + 1e-6)

    def _highest_snr(self, system: System) -> FloatArray:
        return highest_snr(system)[system.has_role("user")]

    def _allocator(self, users: int) -> Allocator:
        """How users would share the power or the time, were there no interference."""
        return SharedPower() if self.stream_of(users).any() else Undivided()

    def _snr_limits(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> FloatArray:
        if type(self).snr is not RateService.snr:
            return super()._snr_limits(system, channels, beamformer)
        return self._snr_of_rates(system, channels, beamformer, more)

    def _snr_of_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, more: Any
    ) -> FloatArray:
        if not system.has_role("user").any():
            return self._received(system, channels, beamformer)[..., None]
        return np.expm1(np.log(2) * self._rates(system, channels, beamformer, more))

    @property
    def _floor(self) -> Any:
        return self.rate_floor

    @property
    def _weights(self) -> Any:
        return self.weights

    @property
    def _has_floors(self) -> bool:
        return bool(floor if isinstance(floor := self._floor, float) else np.any(floor))

    def _rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, more: Any
    ) -> FloatArray:
        """`user_rates`, checked and always as (..., U, J)."""
        found = self.user_rates(system, channels, beamformer, **more)
        rates = real(f"{type(self).__name__}.user_rates", found)
        rates = rates[..., None] if rates.ndim < len(_leading(system, channels)) + 2 else rates
        if rates.ndim < 2 or rates.shape[-2] != (users := len(self._objective(system).floors)):
            raise InputError(
                f"{type(self).__name__}.user_rates gives {rates.shape[-2:][0]} rates for {users} "
                "users; give one for each receiver with the role user"
            )
        return rates

    def _objective(self, system: System) -> Objective:
        """The objective with its floors and weights for the system's users, remembered."""
        return system.remembered("objective", self, lambda: self._objective_in(system))

    def _objective_in(self, system: System) -> Objective:
        objective = self._objective_for(int(system.has_role("user").sum()))
        objective.circuit_w = 10 ** (system.scenario.circuit_power_dbm / 10 - 3)
        return objective

    def _objective_for(self, users: int) -> Objective:
        given = {
            "rate_floor": self._floor,
            "weights": 1 if self._weights is None else self._weights,
        }
        for name, values in given.items():
            if np.ndim(values) and len(values) != users:
                raise InputError(
                    f"{name} lists {len(values)} values for {users} users; give "
                    f"{'one number, or ' * (name == 'rate_floor')}one for each"
                )
        floors, weights = (np.ones(users) * values for values in given.values())
        return Objective(self.objective, floors, weights, self.stream_of(users))


def _leading(system: System, channels: ComplexArray) -> tuple[int, ...]:
    """The shape of the axes that count designs."""
    return channels.shape[: -3 if system.slots else -2]
