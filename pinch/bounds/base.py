"""The form of a bound."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import TOLERANCE
from pinch.model.system import System

# A factor on a bound's SNRs. It covers rounding, and designs that use the checks' tolerance.
SAFETY = 1 + 10 * TOLERANCE


@dataclass(frozen=True, eq=False)
class Bound:
    """No design has a higher value than `value`, which is NaN if nothing is known.

    The other fields are what finding the bound showed, and guide the search.
    promising: the positions (N, M) in metres that came closest to it, if any.
    weights: broadcast's multiplier mu for each user, (K,).
    envelope: sum_k mu_k a_kn(x) at even steps along each waveguide, (N, points), in any unit.
    envelope_snr: the bound on the min SNR, linear, that the envelope alone gives.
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


def under_selection(system: System, bound: Callable[[System], Bound]) -> Bound:
    """`bound(system)`, or the highest of the ports' own if only one of them may be fed."""
    if not system.wiring.selects:
        return bound(system)
    return Bound(max(bound(system.through(p)).value for p in range(system.scenario.ports)))
