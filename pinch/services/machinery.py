"""What the solvers and the results ask of a service, beyond its contract.

The built-in services answer for themselves, and own/ answers for a user's.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from inspect import get_annotations
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.model.design import beamformer_violations
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.services.base import Service

# Where the best design does not depend on the levels, it is always solved at these.
REFERENCE_POWER_DBM, REFERENCE_NOISE_DBM = 30.0, -90.0
# A subclass that changes any of these is another problem than its parent's search and bound solve.
DEFINING = "value terms constraints variables streams full_power needs snr rates sum_rate"
DEFINING += " user_rates power_w"


@dataclass(frozen=True, eq=False)
class Bound:
    """No design has a higher value than `value`; NaN if nothing is known.

    promising: positions (N, M) that came closest to it, if finding it showed any.
    The rest guide the broadcast search. weights: the users' mu, (K,). envelope: sum_k mu_k a_kn(x)
    at even steps along each waveguide, in any unit. envelope_snr: the bound that it gives.
    """

    value: float
    promising: FloatArray | None = None
    weights: FloatArray = field(default_factory=lambda: np.zeros(0))
    envelope: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))
    envelope_snr: float = np.nan

    @property
    def snr(self) -> float:
        """The value, which for broadcast is the min SNR."""
        return self.value


@cache
def redefines(kind: type, names: str) -> bool:
    """Whether a class from outside pinch has any of these members."""
    theirs = (base for base in kind.__mro__ if not base.__module__.startswith("pinch."))
    members = {name for base in theirs for name in (*vars(base), *get_annotations(base))}
    return not members.isdisjoint(names.split())


def is_redefined(kind: type) -> bool:
    return redefines(kind, DEFINING)


class Machinery(Service):
    batched: ClassVar[bool] = True
    # Which blocks the solvers use, and the folders of kernels that those need.
    search: ClassVar[str] = "streams"
    kernels: Any = ("streams",)
    precodes: Any = True  # or its beamformer holds only switches and phase shifters
    if TYPE_CHECKING:
        stream_of: Any

    @property
    def is_compiled(self) -> bool:
        """Whether it answers for itself, or must be searched as one's own."""
        return True

    @property
    def scales_with_power(self) -> bool:
        """Whether the value is in proportion to power over noise, so one solve gives all powers."""
        return False

    @property
    def moves_between_users(self) -> bool:
        """Whether each user gets a design of its own, so that positions are (K, N, M)."""
        return False

    def solving_power_dbm(self, power_dbm: float) -> float:
        return REFERENCE_POWER_DBM if self.scales_with_power else power_dbm

    def hardware(self, scenario: Scenario) -> Scenario:
        """The part of the scenario's hardware that the service can use."""
        return scenario

    def with_groups(self, groups: IntArray | None) -> "Service":
        """The service for users whose placement has put them in these groups."""
        return self

    def value_of_score(self, score: Any) -> Any:
        return score

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's, linear, (..., K). Here, of all that it receives."""
        columns = beamformer[..., None] if self.streams(system) is None else beamformer
        return (np.abs(channels.conj() @ columns) ** 2).sum(axis=-1)

    def first_beamformer(self, system: System, channels: ComplexArray) -> ComplexArray:
        """A feasible one to start from."""
        if (best := self.precoder(system, channels)) is not None:
            return self.allowed(system, np.asarray(best, complex))
        count = self.streams(system)
        shape = (channels.shape[1],) if count is None else (channels.shape[1], count)
        return self.allowed(
            system, np.full(shape, (system.scenario.power_w / np.prod(shape)) ** 0.5 + 0j)
        )

    def allowed(self, system: System, beamformer: ComplexArray) -> ComplexArray:
        """A beamformer near this one that the scheme allows."""
        if system.fixed_beamformer is not None:
            power_w = system.scenario.power_w
            if not self.full_power:  # only its direction is fixed
                power_w = min(float(np.vdot(beamformer, beamformer).real), power_w)
            return system.fixed_beamformer * np.sqrt(power_w)
        if self.streams(system) is None:
            return system.wiring.nearest(beamformer)
        return system.wiring.nearest_matrix(beamformer)

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        """What the beamformer breaks of C4 and of the scheme's rules."""
        broken = beamformer_violations(system.scenario, beamformer, self.streams(system))
        return broken or system.rule_violations(beamformer, self.allowed(system, beamformer))

    def following(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> ComplexArray:
        """For a search that tries many `channels`, (count, K, N): a beamformer for each if a
        formula gives one, or else this very one.
        """
        if system.fixed_beamformer is not None or self.precoder(system, channels[0]) is None:
            return beamformer
        if self.batched and system.wiring == Wiring():
            return np.asarray(self.precoder(system, channels))
        return np.array([self.first_beamformer(system, one) for one in channels])

    def committed(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> "Machinery":
        """The service with whatever else it chose for these channels held, for judging others."""
        return self

    @abstractmethod
    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        """The best beamformer for each draw of channels, (draws, K, N), starting from this one."""

    def holding(self, **more: Any) -> "Machinery":
        """The service with these variables, positions and links at hand, if it has use for them."""
        return self

    def nats(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """ln(1 + SNR), (..., users, J). A band averages each, and a user's least then counts."""
        return np.log1p(self.snr(system, channels, beamformer))[..., None]

    def answers(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        """What a band must average beside the rates, (count, any)."""
        return np.zeros((len(channels), 1))

    @abstractmethod
    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        """The value, from the users' SNRs and the means of those answers."""

    @abstractmethod
    def mean_terms(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:
        """Terms whose least is the value over the frequencies of `channels`, (F, K, N)."""

    def mean_constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> Any:
        return None

    @abstractmethod
    def proven_bound(self, system: System, found: float) -> float:
        """What can be reported, given the value of `bound`, which may only guide the search."""

    def simpler(self, system: System) -> Iterator[tuple[dict[str, Any], bool]]:
        """Changes to the problem that give good starts, and whether each keeps the value."""
        yield from ()

    def min_snr_for(self, value: float, users: int) -> float:
        """The min SNR, linear, that a value stands for, if any."""
        return float("nan")

    def is_met(self, value: Any) -> Any:
        """Whether a design of this value meets the service's constraints."""
        return True
