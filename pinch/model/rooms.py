"""Drawn rooms: all that the disturbances change, apart from any design."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.ensemble import Ensemble
from pinch.model.scenario import Scenario
from pinch.model.sight import Sight
from pinch.model.waveguide import ratios_of


@dataclass(frozen=True, eq=False)
class Rooms:
    """D draws that share their scenario, and so their channel.

    seen: how the users see the waveguides in each, (D, K, ...).
    antenna_errors_m: (D, N, M). gains: factors on the links, (D, K, N, M).
    scatter: the random part of each link under Rician fading, over its size; (D, K, N, M).
    The last three are None where they have no effect.
    is_coherent: the scatter turns with its link, as it must where ports share an antenna.
    """

    scenario: Scenario
    seen: Sight
    antenna_errors_m: FloatArray | None = None
    gains: ComplexArray | None = None
    scatter: ComplexArray | None = None
    is_coherent: bool = False

    def __len__(self) -> int:
        return len(self.seen.users_m)

    def landed(self, positions: FloatArray, in_turns: bool = False) -> FloatArray:
        """Where antennas that are sent to (..., N, M) stand, with the draws before those two axes.

        They stay on the waveguide. If users come `in_turns`, the errors are the same in all slots.
        """
        if (errors_m := self.antenna_errors_m) is None:
            return positions
        return self.scenario.guides.clipped(
            positions + (errors_m[:, None] if in_turns else errors_m)
        )

    def ensemble(self, positions: FloatArray, shares: FloatArray) -> Ensemble:
        """One design's channels in each draw. An antenna that is off its place keeps its share."""
        in_turns = positions.ndim == 3
        positions = self.landed(positions, in_turns)
        ratios = ratios_of(self.scenario, positions, shares)
        drawn = Ensemble.of(self.scenario, self.seen, positions, ratios, in_turns)
        if self.scatter is None and self.gains is None:
            return drawn
        links = drawn.bare_links
        if self.is_coherent:
            return drawn.with_links(links * self.factors())
        if self.scatter is not None:
            links = steady_part(self.scenario) * links + np.abs(links) * self.scatter
        return drawn.with_links(links if self.gains is None else links * self.gains)

    def factors(self) -> Any:
        """Gains and fading as one factor on each link, (D, K, N, M); or None.

        The scatter then turns with its link, which leaves its distribution as it is.
        """
        factors = self.gains
        if self.scatter is not None:
            faded = steady_part(self.scenario) + self.scatter
            factors = faded if factors is None else faded * factors
        return None if factors is None else self.scenario.guides.ports.of_antennas(factors)

    def of_waveguide(self, n: int, alone: Scenario) -> "Rooms":
        """The same draws for waveguide n, which is the only one of the scenario `alone`."""
        own = ..., slice(n, n + 1), slice(None)
        arrays: list[Any] = [self.antenna_errors_m, self.gains, self.scatter]
        if self.scenario.channel is not alone.channel:
            alone = replace(alone, channel=self.scenario.channel)
        errors_m, gains, scatter = (None if one is None else one[own] for one in arrays)
        return Rooms(alone, self.seen.of_waveguide(n), errors_m, gains, scatter, self.is_coherent)


def steady_part(scenario: Scenario) -> float:
    """The part of a link's amplitude that Rician fading leaves as it is."""
    return float(np.sqrt(1 - scattered_share(scenario)))


def scattered_share(scenario: Scenario) -> float:
    """The part of a link's power that Rician fading scatters."""
    return 0.0 if scenario.rician_k_db is None else 1 / (1 + 10 ** (scenario.rician_k_db / 10))
