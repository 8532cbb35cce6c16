"""Users in a room, and the variables that a design for them may choose."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model import channel
from pinch.model.design import TOLERANCE, Design, InfeasibleDesignError, violations
from pinch.model.scenario import Scenario
from pinch.model.waveguide import ratios_of, split_shares
from pinch.model.wiring import Wiring


@dataclass(frozen=True, eq=False)
class System:
    """`users` (K, 2 or 3) in `scenario`. It gives channels and constraints, but no objective.

    fixed_positions: (N, M) in metres, or None where the antennas may move.
    fixed_beamformer: w / sqrt(P_max), (N,), or None where the beamformer is free.
    design_error_m: if set, channels are their means under position errors this large.
    wiring: any further rule on a free beamformer.
    """

    scenario: Scenario
    users: FloatArray
    fixed_positions: FloatArray | None = None
    fixed_beamformer: ComplexArray | None = None
    design_error_m: float = 0.0
    wiring: Wiring = field(default=Wiring(), kw_only=True)

    @cached_property
    def sight(self) -> channel.Sight:
        return channel.sight(self.scenario, self.users)

    @cached_property
    def _last_links(self) -> dict[str, Any]:
        return {}

    def links(self, positions: FloatArray) -> ComplexArray:
        """h_knm, (..., K, N, M), for positions (..., N, M). It leaves out the guided loss."""
        return channel.antenna_channels(self.scenario, self.sight, positions, self.design_error_m)

    def channels(self, design: Design) -> ComplexArray:
        """beta_kn / sigma_k, (K, N): user k's SNR is |channels[k]^H w|^2."""
        variables = design.positions.shape, design.positions.tobytes()
        if self._last_links.get("at") != variables:  # two blocks in three leave the antennas be
            self._last_links.update(at=variables, links=self.links(design.positions))
        return channel.waveguide_channels(
            self.scenario, self._last_links["links"], design.power_ratios
        )

    def alone(self, n: int) -> Self:
        """The same with waveguide n as the only one."""
        guides = self.scenario.guides
        place = {
            "waveguide_y_m": [guides.y_m[n]],
            "waveguide_x_m": [[guides.start_m[n], guides.end_m[n]]],
        }
        fixed = None if self.fixed_positions is None else self.fixed_positions[n : n + 1]
        scenario = self.scenario.changed(waveguides=1, **place)
        return replace(self, scenario=scenario, fixed_positions=fixed, wiring=Wiring())

    def design(
        self,
        positions: FloatArray,
        shares: FloatArray | None = None,
        beamformer: ComplexArray | None = None,
    ) -> Design:
        """Build a design from positions (N, M) and shares q = p exp(2 alpha d).

        Shares default to an even split and the beamformer to equal weights. Whatever the problem
        or the hardware fixes takes the place of the argument.
        """
        scenario = self.scenario
        if self.fixed_positions is not None:
            positions = self.fixed_positions
        positions = np.asarray(positions, dtype=float)
        if shares is None or scenario.power_split != "free":
            shares = split_shares(scenario, positions)
        if self.fixed_beamformer is not None:
            beamformer = self.fixed_beamformer * np.sqrt(scenario.power_w)
        elif beamformer is None:
            weight = np.sqrt(scenario.power_w / scenario.waveguides)
            beamformer = np.full(scenario.waveguides, weight, dtype=complex)
        ratios = ratios_of(scenario, positions, shares)
        return Design(positions, ratios, self.wiring.nearest(np.asarray(beamformer)))

    def require_feasible(self, design: Design, source: str = "the design") -> None:
        """Raise InfeasibleDesignError unless the design meets the constraints and the fixings."""
        if not isinstance(design, Design):
            raise InfeasibleDesignError(f"{source} is a {type(design).__name__}, not a Design")
        broken = violations(self.scenario, design)
        if not broken and self.fixed_positions is not None:
            moved_m = np.abs(design.positions - self.fixed_positions).max()
            if moved_m > TOLERANCE * self.scenario.wavelength_m:
                broken.append("scheme: the positions are fixed")
        if not broken and self.fixed_beamformer is not None:
            weights = design.beamformer / np.sqrt(self.scenario.power_w)
            if np.abs(weights - self.fixed_beamformer).max() > TOLERANCE:
                broken.append("scheme: the beamformer is fixed")
        if not broken and (miswired := self.wiring.violation(design.beamformer)):
            broken.append(miswired)
        if broken:
            raise InfeasibleDesignError(f"{source} is infeasible. {'; '.join(broken)}")
