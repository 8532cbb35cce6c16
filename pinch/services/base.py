"""The contract of a service."""

from abc import ABC
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from pinch.arrays import ComplexArray
from pinch.model.system import System
from pinch.validation import InputError, flag, number, whole_number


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


@dataclass(frozen=True)
class Variable:
    """A number from `low` to `high` that the search chooses, or `size` of them.

    adds_up: they are shares of `high`, such as the lengths of time slots, and add up to it.
    """

    low: float = 0.0
    high: float = 1.0
    size: int | None = None
    adds_up: bool = False

    def __post_init__(self) -> None:
        if number("low", self.low) >= number("high", self.high):
            raise InputError(f"a Variable's low={self.low} must be below its high={self.high}")
        if self.size is not None:
            whole_number("size", self.size)
        if flag("adds_up", self.adds_up) and (self.low or self.size is None):
            raise InputError("a Variable that adds up needs a size, and low=0")

    @property
    def shape(self) -> tuple[int, ...]:
        return () if self.size is None else (self.size,)

    @property
    def middle(self) -> Any:
        return np.full(
            self.shape, (self.low + self.high) / ((self.size or 1) if self.adds_up else 2)
        )

    def allows(self, values: Any, tolerance: float) -> bool:
        slack = tolerance * (self.high - self.low)
        is_within = np.all((self.low - slack <= values) & (values <= self.high + slack))
        is_spent = not self.adds_up or np.sum(values) <= self.high + slack
        return bool(np.shape(values) == self.shape and is_within and is_spent)


class Service(ABC):
    """Says what a design is worth. A service of one's own needs `metric`, and `value` or `terms`.

    In every method, `channels` is beta / sigma, (K, N), and `beamformer` is w in sqrt(W): (N,), or
    (N, G) if `streams` gives a number. User k receives channels[k].conj() @ beamformer, in units
    of its noise. `value`, `terms` and `constraints` also get the service's `variables`, and what
    it `needs`, as keywords. Raise `version` whenever the numbers change.

    batched: those three also take arrays with a leading axis, which is several times faster.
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
    if TYPE_CHECKING:  # own/released.py adds these
        has_rates: Any
        hardware: Any
        moves_between_users: Any
        rates: Any
        scales_with_power: Any
        solving_power_dbm: Any
        sum_rate: Any
        value_of_score: Any
        with_groups: Any

    def value(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """The number that solvers raise. By default, the least of the terms."""
        least = np.min(self.terms(system, channels, beamformer, **more), axis=-1)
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
        return type(self).constraints is not Service.constraints

    def variables(self, system: System) -> Mapping[str, Variable]:
        """What else the search should choose, by name."""
        return {}

    def streams(self, system: System) -> int | None:
        """The beamformer's columns, or None where it is one vector."""
        return None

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

    def check(self, system: System) -> None:  # noqa: B027
        """Raise InputError if the service has no meaning in this system."""
