"""The objectives over users' rates."""

from functools import cached_property
from typing import Any

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.services.base import Metric

METRICS = {
    "min_rate": Metric("min_rate", "min rate", "bit/s/Hz"),
    "sum_rate": Metric("sum_rate", "sum rate", "bit/s/Hz"),
    "least_power": Metric("least_power", "transmit power", "dBm", lower_is_better=True),
    "efficiency": Metric("efficiency", "energy efficiency", "bit/s/Hz/W"),
}
AT_FULL_POWER, SUMS = ("min_rate", "sum_rate"), ("sum_rate", "efficiency")


class Objective:
    """One of METRICS for U users: their floors, weights and streams, each (U,).

    circuit_w, senders: the system consumes circuit_w + senders * the transmit power.
    """

    def __init__(
        self,
        name: str,
        floors: FloatArray,
        weights: FloatArray,
        stream: IntArray,
        circuit_w: float = 0.0,
        senders: int = 1,
    ) -> None:
        self.name, self.floors, self.weights, self.stream = name, floors, weights, stream
        self.circuit_w, self.senders, self.sums = circuit_w, senders, name in SUMS

    def terms(self, rates: FloatArray, power_w: Any) -> FloatArray:
        """The service's terms, from rates (..., U, J) whose least over J counts, and watts (...).

        A min rate has the terms (..., T), and a sum has a row for each stream, (..., G, T).
        """
        if self.name == "least_power":
            return -10 * np.log10(np.asarray(power_w)[..., None] + 1e-300)
        if not self.sums:
            relative = rates[..., self._counted, :] / self.weights[self._counted, None]
            return relative.reshape(*rates.shape[:-2], -1)
        if rates.shape[-1] == self._members.shape[1] == 1:
            rows = (rates[..., 0] @ self.weights)[..., None, None]
        else:
            rows = rates[..., self._members, :].reshape(*rates.shape[:-2], len(self._members), -1)
            rows = rows * self.stream_weights[:, None]
        if self.name == "efficiency":
            return rows / (self.senders * np.asarray(power_w) + self.circuit_w)[..., None, None]
        return rows

    def value(self, rates: FloatArray, power_w: float) -> float:
        """The objective at the users' rates, (U,), and this transmit power in watts."""
        return float(self.terms(rates[:, None], power_w).min(axis=-1).sum())

    def of_weakest(self, gains: FloatArray) -> tuple["Objective", FloatArray]:
        """The objective and the gains of each stream's weakest user. That only raises the value."""
        kept = self._members[np.arange(len(self._members)), gains[self._members].argmin(axis=1)]
        weights = self.stream_weights if self.sums else self.weights[kept]
        demands = self.floors[kept], weights, np.arange(len(kept))
        return Objective(self.name, *demands, self.circuit_w, self.senders), gains[kept]

    @cached_property
    def stream_weights(self) -> FloatArray:
        """Each stream's weight, (G,): the mean of its users'."""
        return np.bincount(self.stream, self.weights) / np.bincount(self.stream)

    @cached_property
    def _counted(self) -> Any:
        """The users with a weight. A slice spares the search a copy in every call."""
        return slice(None) if self.weights.all() else np.flatnonzero(self.weights)

    @cached_property
    def _members(self) -> IntArray:
        """Each stream's users, (G, most), repeated where it has fewer."""
        sizes = np.bincount(self.stream)
        return np.array(
            [np.resize(np.flatnonzero(self.stream == g), sizes.max()) for g in range(len(sizes))]
        )
