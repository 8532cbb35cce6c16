"""The ports of all waveguides, as arrays. Channels and beamformers have an entry for each.

Arrays over the antennas are (..., N, M). `of_antennas` gives each port its waveguide's row.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pinch.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Ports:
    """All are (P,), waveguide by waveguide.

    owner: the waveguide. at_m: the place on it. index: the effective index.
    side: -1 if the signal travels only toward the start, 1 if only toward the end, and else 0.
    sends: false for one that listens.
    are_plain: each waveguide has one port, which sends both ways at the scenario's index.
    """

    owner: IntArray
    at_m: FloatArray
    index: FloatArray
    side: IntArray
    sends: BoolArray
    are_plain: bool

    @classmethod
    def plain(cls, feeds_m: FloatArray, index: float) -> "Ports":
        """One on each waveguide, at these places."""
        count = len(feeds_m)
        same = np.full(count, index), np.zeros(count, int), np.ones(count, bool)
        return cls(np.arange(count), feeds_m, *same, are_plain=True)

    def __len__(self) -> int:
        return len(self.owner)

    @cached_property
    def first(self) -> IntArray:
        """The number of each waveguide's first port, (N,)."""
        return np.unique(self.owner, return_index=True)[1]

    @cached_property
    def are_shared(self) -> bool:
        """Whether some waveguide has several."""
        return len(self) > self.owner[-1] + 1

    @cached_property
    def all_send(self) -> bool:
        """Whether none listens."""
        return bool(self.sends.all())

    def of_waveguide(self, n: int) -> slice:
        """The numbers of its ports."""
        return slice(*np.searchsorted(self.owner, [n, n + 1]).tolist())

    def of_antennas(self, values: Any, axis: int = -2) -> Any:
        """From an array whose `axis` counts the waveguides to one where it counts the ports."""
        return np.take(values, self.owner, axis) if self.are_shared else values

    def sending(self, channels: Any) -> Any:
        """Channels (..., P) as a precoder may use them: 0 from a port that listens."""
        return channels if self.all_send else channels * self.sends

    def guided_m(self, positions_m: FloatArray) -> FloatArray:
        """The distance from each port to its waveguide's antennas, (..., P, M)."""
        return np.abs(self.of_antennas(positions_m) - self.at_m[:, None])

    def reach(self, positions_m: FloatArray) -> BoolArray:
        """Whether each port's signal travels to them, (..., P, M)."""
        return self.side[:, None] * (self.of_antennas(positions_m) - self.at_m[:, None]) >= 0
