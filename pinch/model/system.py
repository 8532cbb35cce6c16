"""Users in a room, and the variables that a design for them may choose."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.model import channel
from pinch.model.design import TOLERANCE, Design, antenna_violations
from pinch.model.draw import ForSomeReceivers
from pinch.model.ensemble import Ensemble
from pinch.model.path_table import PathTable, path_table
from pinch.model.scenario import Scenario
from pinch.model.sight import Sight, sight
from pinch.model.waveguide import ratios_of, split_shares
from pinch.model.wiring import Wiring

Found = TypeVar("Found")
FIXED_POSITIONS = "scheme: the positions are fixed"


@dataclass(frozen=True, eq=False)
class System:
    """`users` (K, 2 or 3) in `scenario`. It gives channels and constraints, but no objective.

    fixed_positions: (N, M) in metres, or None where the antennas may move.
    fixed_beamformer: w / sqrt(P), so of length at most 1, (N,); or None where it is free.
    design_error_m: if set, channels are their means under position errors this large.
    wiring: any further rule on a free beamformer.
    roles: each receiver's, or empty if all are users.
    """

    scenario: Scenario
    users: FloatArray
    fixed_positions: FloatArray | None = None
    fixed_beamformer: ComplexArray | None = None
    design_error_m: float = 0.0
    wiring: Wiring = field(default=Wiring(), kw_only=True)
    roles: tuple[str, ...] = field(default=(), kw_only=True)

    @cached_property
    def sight(self) -> Sight:
        """Where the users stand relative to the waveguides, and what obstacles hide from them."""
        return sight(self.scenario, self.users)

    @cached_property
    def path_table(self) -> PathTable:
        """The channel's paths along each waveguide, for the kernels."""
        return path_table(self.scenario, self.sight, self.fixed_positions)

    @cached_property
    def memory(self) -> dict[Any, Any]:
        """For what takes time to find out about this system."""
        return {}

    def remembered(self, name: str, owner: object, find: Callable[[], Found]) -> Found:
        """What `find` gave when `owner` first asked for this name."""
        if (key := (name, id(owner))) not in self.memory:
            self.memory[key] = find(), owner  # which keeps its id from being used again
        return self.memory[key][0]

    def has_role(self, role: str) -> BoolArray:
        """Which receivers have it, (K,). Those without a special one have the role "user"."""
        if (key := ("role", role)) not in self.memory:
            self.memory[key] = np.array(self.roles or ["user"] * len(self.users)) == role
            self.memory[key].flags.writeable = False  # a service must not change it for later calls
        return self.memory[key]

    def links(self, positions: FloatArray) -> ComplexArray:
        """h_knm, (..., K, N, M), for positions (..., N, M). It leaves out the guided loss."""
        return channel.antenna_channels(self.scenario, self.sight, positions, self.design_error_m)

    def ensemble(self, design: Design) -> Ensemble:
        """The design's channels in the room as it was planned. The last one is remembered."""
        positions, ratios = design.positions, design.power_ratios
        place, last = (positions.shape, positions.tobytes()), self.memory.get("ensemble")
        if last is None or last[0] != place:
            in_turns = positions.ndim == 3
            found = Ensemble.of(
                self.scenario, self.sight, positions, ratios, in_turns, self.design_error_m
            )
        elif last[1].ratios is ratios:
            return last[1]
        else:  # two blocks in three leave the antennas where they are
            found = replace(last[1], ratios=ratios)
        self.memory["ensemble"] = place, found
        return found

    def channels(self, design: Design) -> ComplexArray:
        """beta_kn / sigma_k at the carrier, (K, N): user k's SNR is |channels[k]^H w|^2."""
        return self.ensemble(design).channels.copy()

    def only(self, k: int) -> Self:
        """The same with user k as the only one."""
        return self.among([k])

    def among(self, kept: Any) -> Self:
        """The same with only these receivers, by their numbers, all as users."""
        scenario = self.scenario
        if isinstance(scenario.noise_dbm, tuple):
            levels = [scenario.noise_dbm[k] for k in kept]
            scenario = scenario.changed(noise_dbm=levels if len(levels) > 1 else levels[0])
        if scenario.disturbance is not None:
            theirs = ForSomeReceivers(self.scenario, self.users, tuple(kept))
            scenario = replace(scenario, disturbance=theirs)
        return replace(self, scenario=scenario, users=self.users[kept], roles=())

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
            shares = split_shares(scenario, positions, shares)
        if self.fixed_beamformer is not None:
            beamformer = self.fixed_beamformer * np.sqrt(scenario.power_w)
        elif beamformer is None:
            weight = np.sqrt(scenario.power_w / scenario.waveguides)
            beamformer = np.full(scenario.waveguides, weight, dtype=complex)
        ratios = ratios_of(scenario, positions, shares)
        return Design(positions, ratios, beamformer)

    def rule_violations(self, beamformer: ComplexArray, allowed: ComplexArray) -> list[str]:
        """What to say if the beamformer is not the nearest one that the scheme allows."""
        if (
            allowed is beamformer
            or np.abs(allowed - beamformer).max() <= TOLERANCE * self.scenario.power_w**0.5
        ):
            return []
        rule = self.wiring.rule if self.fixed_beamformer is None else "the beamformer is fixed"
        return [f"scheme: {rule}"]

    def placement_violations(self, positions: FloatArray, ratios: FloatArray) -> list[str]:
        """One message for each constraint or rule that these antennas, (N, M), break."""
        broken = antenna_violations(self.scenario, positions, ratios)
        if broken or self.fixed_positions is None:
            return broken
        moved_m = np.abs(positions - self.fixed_positions).max()
        return [FIXED_POSITIONS] if moved_m > TOLERANCE * self.scenario.wavelength_m else []
