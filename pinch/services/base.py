"""The contract of a service."""

from abc import ABC
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from pinch.model import beamformers
from pinch.model.channel import rate
from pinch.model.design import beamformer_violations
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.returned import real
from pinch.services.variables import Variable
from pinch.validation import InputError, flag


class _Names(NamedTuple):
    column: str
    name: str
    unit: str


class Metric(_Names):
    """What results call a design's score: its column, its name in a sentence, and its unit."""

    lower_is_better: bool = False  # beside the tuple, which programs unpack as three

    def __new__(cls, column: str, name: str, unit: str, lower_is_better: bool = False) -> Self:
        metric = super().__new__(cls, column, name, unit)
        metric.lower_is_better = flag("lower_is_better", lower_is_better)
        return metric

    @property
    def sign(self) -> int:
        """The factor that makes a higher score the better one."""
        return -1 if self.lower_is_better else 1


class Service(ABC):
    """Says what a design is worth. A service of one's own needs `metric`, and `value` or `terms`.

    In every method, `channels` is beta / sigma, (K, N), and `beamformer` is w in sqrt(W): (N,), or
    (N, G) if `streams` gives a number. User k receives channels[k].conj() @ beamformer, in units
    of its noise. `value`, `terms` and `constraints` also get the service's `variables`, and what
    it `needs`, as keywords, and the channels of its `probes`. With several ports on a waveguide, N
    counts the ports in all but the positions. Raise `version` whenever the numbers change.

    The methods after `check` say how results describe a design, and seldom need changing.

    batched: `value`, `terms` and `constraints` also take arrays with a leading axis.
    adds_minima: `terms` is (..., G, T), and the value is the sum of each row's least.
    full_power: |w|^2 = P. If false, the search may use less.
    needs: any of "positions", (N, M), and "links", (K, N, M), each antenna's part of `channels`.
    roles: how many receivers have each role. They come last, in this order; the rest are "user".
    """

    metric: Any  # a Metric, or a property that gives one
    version: ClassVar[int] = 1
    batched: ClassVar[bool] = False
    adds_minima: Any = False
    full_power: Any = True
    needs: Any = ()
    roles: Any = {}  # noqa: RUF012
    # Whether results report the users' rates.
    has_rates: Any = False
    # Whether the value is in proportion to power over noise, so that one solve gives all powers.
    scales_with_power: Any = False
    # Whether each user has a time slot with antennas of its own, so that positions are (K, N, M).
    moves_between_users: Any = False
    # Whether the beamformer is digital, and does not just hold switches and phase shifters.
    _precodes: ClassVar[bool] = True
    # Whether the terms are rates, and the value is the SNR that gives the least of them.
    _value_is_snr: Any = False
    # Whether it is a built-in service under an objective that has a compiled form; see sinr.py.
    _is_plain: Any = False

    def value(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """The number that solvers raise. By default, the least of the terms."""
        terms = self.terms(system, channels, beamformer, **more)
        if terms is None:
            raise InputError(f"{type(self).__name__} needs the method value, or terms")
        least = real(f"{type(self).__name__}.terms", terms).min(axis=-1)
        return least.sum(axis=-1) if self.adds_minima else least

    def terms(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """Smooth numbers, (..., T), whose least is the value. They make the search better."""
        return None

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """Numbers, (..., C), that must each be at least 0. If no design's are, it is an outage."""
        return None

    @property
    def has_constraints(self) -> bool:
        """Whether a placement can be an outage."""
        return type(self).constraints is not Service.constraints

    def variables(self, system: System) -> Mapping[str, Variable]:
        """What else the search should choose, by name."""
        return {}

    def streams(self, system: System) -> int | None:
        """The beamformer's columns, or None where it is one vector."""
        return None

    def time_slots(self, system: System) -> int | None:
        """T, if the service spans several time slots, each with antennas and a beamformer of its
        own. `channels`, `beamformer` and what it needs then have an axis of slots in front. Where
        the users move, `system.track` says where they are in each.
        """
        return None

    def probes(self, system: System) -> Mapping[str, Any]:
        """Further points by name, each (P, 3) in metres. The channels there, (..., P, N), arrive
        as keywords of those names.
        """
        return {}

    def score(self, value: Any) -> Any:
        """What results report of a value, or of an array of them.

        It rises with the value, or falls if the metric says that lower is better.
        """
        return value

    def precoder(self, system: System, channels: ComplexArray) -> ComplexArray | None:
        """The best beamformer for these channels, if a formula gives it."""
        return None

    def starts_from(self) -> Sequence["Service"]:
        """Simpler services. The search solves them first, and goes on from the best design.

        Streams that a design lacks start silent. A service without roles gets the users alone.
        """
        return ()

    def bound(self, system: System) -> Any:
        """An upper bound on the value of any design that the system allows, if one is known."""
        return None

    def measure(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
        **more: Any,
    ) -> Mapping[str, Any]:
        """Further numbers about a finished design, by name, such as a simulated error rate.

        It is called once for each draw, with that draw's channels, and may use `rng`. No search
        sees it.
        """
        return {}

    def check(self, system: System) -> None:  # noqa: B027
        """Raise InputError if the service has no meaning in this system."""

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's SNR, or its SINR where there is interference; linear, (..., K).

        By default it is that of all that the user receives.
        """
        return self._received(system, channels, beamformer)

    def rates(self, snr: FloatArray) -> FloatArray:
        """The users' rates in bit/s/Hz at these SNRs, (..., K)."""
        return rate(snr)

    def stream_of(self, users: int) -> IntArray:
        """Which message each of that many users wants, numbered from 0."""
        return np.zeros(users, int)

    def sum_rate(self, rates: FloatArray) -> Any:
        """From the users' rates, (..., K), to (...). A message counts at its weakest user's."""
        stream = self.stream_of(rates.shape[-1])
        return sum(rates[..., stream == g].min(axis=-1) for g in range(stream.max() + 1))

    def value_of_score(self, score: Any) -> Any:
        """The inverse of `score`, where pinch knows it. A stored solution's steps need it."""
        return score

    def hardware(self, scenario: Scenario) -> Scenario:
        """The part of the scenario's hardware that the service can use."""
        return scenario

    def with_groups(self, groups: IntArray | None) -> "Service":
        """The service for users whose placement has put them in these groups, (K,)."""
        return self

    def allowed(self, system: System, beamformer: ComplexArray) -> ComplexArray:
        """A beamformer near this one that the scheme allows."""
        return beamformers.nearest(system, beamformer, self.streams(system), self.full_power)

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        """One message for each thing that a beamformer breaks: its shape, C4, or the scheme."""
        broken = beamformer_violations(system.scenario, beamformer, self.streams(system))
        broken = broken or system.rule_violations(beamformer, self.allowed(system, beamformer))
        if system.wiring.nulls and not broken:
            return beamformers.leaks(channels, beamformer, self._addressees(system))
        return broken

    def _received(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        """The power of all streams at each receiver, over its noise; (..., K)."""
        columns = beamformer[..., None] if self.streams(system) is None else beamformer
        return (np.abs(channels.conj() @ columns) ** 2).sum(axis=-1)

    def _snr_limits(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> FloatArray:
        """Linear SNRs, (..., U, J), whose least for each user is what results call its `snr`."""
        snr = real(f"{type(self).__name__}.snr", self.snr(system, channels, beamformer))
        if system.slots and snr.ndim == channels.ndim - 1:  # the flat one of the same mean rate
            snr = np.expm1(np.log1p(snr).mean(axis=-2))
        return snr[..., None]

    @property
    def _name(self) -> str:
        """What messages call it."""
        return type(self).__name__

    def _rates_with(self, snr: FloatArray, variables: Mapping[str, Any]) -> FloatArray:
        """`rates`, for a design with these variables."""
        return self.rates(snr)

    def _addressees(self, system: System) -> BoolArray:
        """Which stream is each receiver's under zero forcing, (K, G)."""
        return np.eye(len(system.users), dtype=bool)

    def _proven_bound(self, system: System, found: float) -> float:
        """The bound to report, given the value of `bound`, which may only guide the search."""
        return found

    def _without_floors(self) -> "Service | None":
        """The same objective without its floors, if that has a compiled search."""
        return None

    def _with_floors_as_weights(self, system: System) -> "Service | None":
        """The min rate, weighted by the floors and free of them; None if there are none."""
        return None

    def _is_out_of_reach(self, system: System) -> bool:
        """Whether a bound proves that no design meets the constraints."""
        return False

    def _allocation(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **given: Any
    ) -> dict[str, Any]:
        """What the transmitter derives by formula from the channels that it knows; each (..., K).

        It keeps that where the true channels differ. given: what the design fixes of it.
        """
        return {}

    def _decoding_order(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> IntArray | None:
        """The users from the one whose signal is decoded first, (K,); None if none is cancelled."""
        return self._allocation(system, channels, beamformer).get("decoding_order")

    def _min_snr_for(self, value: float, users: int) -> float:
        """The min SNR, linear, that a value stands for; NaN if there is none."""
        return float("nan")

    def _allocation_variables(self, system: System) -> Mapping[str, Variable]:
        """The parts of that allocation that a design may fix, among its variables."""
        return {}

    def _holding(self, allocation: Mapping[str, Any]) -> "Service":
        """The service with this allocation in place of the formula's."""
        return self
