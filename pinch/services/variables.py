"""What a service lets the search choose, beside the antennas and the beamformer.

A search sees each number as a *level* from 0 to 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.validation import InputError, flag, number, whole_number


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
        """Of one design's values."""
        return () if self.size is None else (self.size,)

    @property
    def middle(self) -> Any:
        """The values that a search starts from: mid-range, or equal shares."""
        return np.full(
            self.shape, (self.low + self.high) / ((self.size or 1) if self.adds_up else 2)
        )

    def allows(self, values: Any, tolerance: float) -> bool:
        """Whether one design's values are in range, to this part of the range."""
        slack = tolerance * (self.high - self.low)
        is_within = np.all((self.low - slack <= values) & (values <= self.high + slack))
        is_spent = not self.adds_up or np.sum(values) <= self.high + slack
        return bool(np.shape(values) == self.shape and is_within and is_spent)

    def _at(self, levels: FloatArray) -> Any:
        """The values at these levels."""
        if self.adds_up:
            levels = levels + 1e-12
            levels /= levels.sum(axis=-1, keepdims=True)
        return self.low + (self.high - self.low) * levels

    def _levels(self, values: Any) -> FloatArray:
        """The inverse."""
        return np.asarray((values - self.low) / (self.high - self.low))

    def _typed(self, values: Any) -> Any:
        """The values in the type of number that the service expects."""
        return np.asarray(values, float)[()]


class Choice(Variable):
    """A whole number from 0 to `options` - 1 that the search chooses, or `size` of them.

    The service gets integers, so that it can index with them.
    """

    def __init__(self, options: int, size: int | None = None) -> None:
        size = None if size is None else whole_number("size", size)
        vars(self).update(
            low=0, high=whole_number("options", options) - 1, size=size, adds_up=False
        )

    def __repr__(self) -> str:
        return f"Choice({self.options}, size={self.size})"

    @property
    def options(self) -> int:
        """How many values each number can have."""
        return int(self.high) + 1

    @property
    def middle(self) -> Any:
        """The values that a search starts from: 0, 1, 2 and so on, in turn."""
        return (np.arange(self.size or 1) % self.options).reshape(self.shape)

    def allows(self, values: Any, tolerance: float) -> bool:
        return super().allows(values, 0) and bool(np.all(np.rint(values) == values))

    def _at(self, levels: FloatArray) -> Any:
        return np.clip(levels * self.options, 0, self.high).astype(int)

    def _levels(self, values: Any) -> FloatArray:
        """The middle of each option's stretch, where a climb finds no slope and so leaves it be."""
        return np.asarray((values + 0.5) / self.options)

    def _typed(self, values: Any) -> Any:
        return np.clip(np.rint(values), 0, self.high).astype(int)[()]
