"""Users in a room, and the variables that a design for them may choose."""

from dataclasses import dataclass

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model import channel
from pinch.model.design import TOLERANCE, Design, InfeasibleDesignError, violations
from pinch.model.scenario import Scenario
from pinch.model.waveguide import ratios_of, split_shares


@dataclass(frozen=True, eq=False)
class System:
    """`users` (K, 2) in `scenario`. It gives channels and constraints, but no objective.

    fixed_positions: (N, M) in metres, or None where the antennas may move.
    fixed_beamformer: w / sqrt(P_max), (N,), or None where the beamformer is free.
    design_error_m: if set, channels are their means under position errors this large.
    """

    scenario: Scenario
    users: FloatArray
    fixed_positions: FloatArray | None = None
    fixed_beamformer: ComplexArray | None = None
    design_error_m: float = 0.0

    def channels(self, design: Design) -> ComplexArray:
        """beta_kn / sigma_k, (K, N): user k's SNR is |channels[k]^H w|^2."""
        variables = design.positions, design.power_ratios
        return channel.waveguide_channels(
            self.scenario, self.users, *variables, self.design_error_m
        )

    def design(
        self,
        positions: FloatArray,
        shares: FloatArray | None = None,
        beamformer: ComplexArray | None = None,
    ) -> Design:
        """Build a design from positions (N, M) and shares q = p exp(2 alpha x).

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
        ratios = ratios_of(positions, shares, scenario.attenuation_per_m)
        return Design(positions, ratios, beamformer)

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
        if broken:
            raise InfeasibleDesignError(f"{source} is infeasible. {'; '.join(broken)}")
