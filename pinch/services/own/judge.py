"""Describe and judge designs by asking a service of one's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, cast

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.design import TOLERANCE
from pinch.model.system import System
from pinch.services.base import Metric, Service, Variable
from pinch.services.machinery import Bound, is_redefined, redefines
from pinch.services.multigroup import Unicast
from pinch.services.own.calls import NEEDS, Calls, Designs
from pinch.services.own.habits import Habits
from pinch.services.rates import RateService
from pinch.services.streams import StreamService
from pinch.services.tdma import Tdma
from pinch.validation import InputError

# A design that breaks a constraint is worth at most this, and less the more it breaks it.
UNMET = -1e100
# What a service may say for itself, as the subclass of a built-in one does.
DESCRIBING = "snr", "rates", "sum_rate", "stream_of", "hardware", "allowed", "violations"


@dataclass(frozen=True, eq=False)
class Judge(StreamService):
    """held: the keywords for the service's methods. Variables left out are in mid-range."""

    service: Service
    held: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in filter(self._says, DESCRIBING):
            object.__setattr__(self, name, getattr(self.service, name))
        if "slots" in self.held and isinstance(self.service, Tdma):
            object.__setattr__(self, "rates", partial(self.service.rates, slots=self.held["slots"]))

    def _says(self, name: str) -> bool:
        return getattr(type(self.service), name, None) is not getattr(Service, name, None)

    @property
    def metric(self) -> Metric:
        return self.service.metric

    @property
    def needs(self) -> Any:
        return self.service.needs

    @property
    def full_power(self) -> bool:
        return bool(self.service.full_power)

    @property
    def adds_minima(self) -> bool:
        return bool(self.service.adds_minima)

    @property
    def precodes(self) -> bool:
        return getattr(self.service, "precodes", True)

    def starts_from(self) -> Sequence[Service]:
        return self.service.starts_from()

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """For a service that gives rates, the SINRs that would give them, (..., U)."""
        if not self._gives_rates(system):
            return super().snr(system, channels, beamformer)
        return np.expm1(np.maximum(self.nats(system, channels, beamformer).min(axis=-1), 0))

    def nats(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        if not self._gives_rates(system):
            return super().nats(system, channels, beamformer)
        designs = self._designs(system, channels, beamformer)
        rates = self._habits(system).calls.ask(cast(RateService, self.service).user_rates, designs)
        return np.log(2) * rates.reshape(*channels.shape[:-2], system.has_role("user").sum(), -1)

    def _gives_rates(self, system: System) -> bool:
        """Rather than SNRs."""
        is_rated = isinstance(self.service, RateService) and not self._says("snr")
        return is_rated and bool(system.has_role("user").any())

    @property
    def has_rates(self) -> bool:
        return self._says("has_rates") and self.service.has_rates

    @property
    def moves_between_users(self) -> bool:
        return self._says("moves_between_users") and self.service.moves_between_users

    def streams(self, system: System) -> int | None:
        return self.service.streams(system)

    def variables(self, system: System) -> Mapping[str, Variable]:
        return self.service.variables(system)

    def precoder(self, system: System, channels: ComplexArray) -> ComplexArray | None:
        if channels.ndim == 2 or self.service.batched:
            return self.service.precoder(system, channels)
        return np.array([self.service.precoder(system, one) for one in channels])

    def stream_of(self, users: int) -> Any:
        return np.zeros(users, int)

    def min_snr_for(self, value: float, users: int) -> float:
        return float("nan")

    def holding(self, **more: Any) -> Self:
        useful = {
            name: one for name, one in more.items() if name not in NEEDS or name in self.needs
        }
        return replace(self, held={**self.held, **useful}) if useful else self

    def committed(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Self:
        if not self._says("committed"):
            return self
        return replace(self, service=self.service.committed(system, channels, beamformer))  # type: ignore[attr-defined]

    def check(self, system: System) -> None:
        name, streams, wiring = type(self.service).__name__, self.streams(system), system.wiring
        if not isinstance(getattr(self.service, "metric", None), Metric):
            raise InputError(f"{name} needs a metric, as in pinch.Metric('merit', 'merit', 'dB')")
        self.service.check(system)
        guides, users = system.scenario.waveguides, len(system.users)
        has = f"{name} has {streams or 'no'} streams for {users} users on {guides} waveguides"
        is_shared = (streams or 1) > 1 and not self.moves_between_users
        if system.fixed_beamformer is not None and is_shared:
            raise InputError(
                f"a fixed beamformer is one stream's, and {has}; leave that scheme out"
            )
        if wiring.nulls and not streams == self._linear.streams(system) <= users <= guides:
            raise InputError(
                f"zero forcing needs a stream and a waveguide for each user, and {has}"
            )
        if wiring.dedicated and not 0 < (streams or 0) <= guides:
            raise InputError(f"dedicated needs a waveguide for each stream, and {has}")
        if not self.moves_between_users:
            self._habits(system)  # which tries the service's methods

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        broken = super().violations(system, channels, beamformer)
        return broken or (
            self._linear.violations(system, channels, beamformer) if system.wiring.nulls else []
        )

    def allowed(self, system: System, beamformer: ComplexArray) -> ComplexArray:
        found = super().allowed(system, beamformer)
        return found[:, None] if self.streams(system) and found.ndim == 1 else found

    def value(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        calls, designs = self._habits(system).calls, self._designs(system, channels, beamformer)
        value = calls.ask(self.service.value, designs)[:, 0]
        if calls.constraints:
            value = self._unless_unmet(calls, value, calls.ask(calls.constraints, designs))
        return value.reshape(channels.shape[:-2])

    def answers(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        return self._habits(system).calls.answers(self._designs(system, channels, beamformer))

    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        calls = self._habits(system).calls
        value, constraints = calls.pooled(answers[: calls.counts[0]]), answers[calls.counts[0] :]
        return self._unless_unmet(calls, value, constraints) if calls.constraints else value

    def mean_terms(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:
        calls = self._habits(system).calls
        terms = self._mean(system, calls.objective, channels, beamformer)
        return terms.reshape(calls.pools, -1) if self.adds_minima else terms

    def mean_constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> Any:
        method = self._habits(system).calls.constraints
        return method and self._mean(system, method, channels, beamformer)

    def _mean(
        self, system: System, method: Any, channels: ComplexArray, beamformer: ComplexArray
    ) -> Any:
        return (
            self._habits(system)
            .calls.ask(method, self._designs(system, channels, beamformer))
            .mean(axis=0)
        )

    def _designs(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Designs:
        return Designs(channels.reshape(-1, *channels.shape[-2:]), beamformer, self._more(system))

    @staticmethod
    def _unless_unmet(calls: Calls, value: Any, constraints: FloatArray) -> Any:
        lacking = np.nan_to_num(-constraints / calls.scales, nan=np.inf).max(axis=-1)
        unmet = UNMET * (1 + np.log1p(np.clip(lacking, 0, 1e300)))
        return np.where(lacking > TOLERANCE**1.5, unmet, value)

    def proven_bound(self, system: System, found: float) -> float:
        return found

    def is_met(self, value: Any) -> Any:
        return ~(np.isfinite(value) & (value <= UNMET))

    def score(self, value: Any) -> Any:
        if np.all(is_met := self.is_met(value)):
            return self.service.score(value)
        scores, values = np.full(np.shape(value), np.nan), np.asarray(value)
        scores[is_met] = self.service.score(values[is_met])
        return scores[()]

    def bound(self, system: System) -> Any:
        """The bound of a parent from pinch is on another value than that of its subclass."""
        kind = type(self.service)
        is_stale = is_redefined(kind) and not redefines(kind, "bound within_capacity")
        return None if is_stale else self.service.bound(system)

    def upper_bound(self, system: System) -> Bound:
        return Bound(np.nan)

    @property
    def _linear(self) -> Unicast:
        """What says whose stream is whose, under zero forcing."""
        return self.service if isinstance(self.service, Unicast) else Unicast()

    def _more(self, system: System) -> Mapping[str, Any]:
        variables = self.variables(system).items()
        return {name: one.middle for name, one in variables if name not in self.held} | dict(
            self.held
        )

    def _habits(self, system: System) -> Habits:
        return system.remembered(
            "habits", self.service, lambda: Habits(Calls(self.service, system))
        )
