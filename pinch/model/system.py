"""Users in a room, and the variables that a design for them may choose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.model import channel
from pinch.model.design import TOLERANCE, Design, antenna_violations
from pinch.model.disturbances import Disturbances
from pinch.model.draw import ForSomeReceivers
from pinch.model.ensemble import Ensemble
from pinch.model.layout import Waveguide
from pinch.model.path_table import PathTable, path_table
from pinch.model.scenario import Scenario
from pinch.model.sight import Sight, sight
from pinch.model.waveguide import ratios_of, shares_of, split_shares
from pinch.model.wiring import Wiring
from pinch.randomness import Seed

Found = TypeVar("Found")
FIXED_POSITIONS = "scheme: the positions are fixed"
FIXED_SHARES = "scheme: the antennas' shares of the power are fixed"


@dataclass(frozen=True, eq=False)
class System:
    """`users` (K, 2 or 3) in `scenario`. It gives channels and constraints, but no objective.

    fixed_positions: (N, M) in metres, or None where the antennas may move.
    fixed_beamformer: w / sqrt(P), so of length at most 1, (N,); or None where it is free.
    design_error_m: if set, channels are their means under position errors this large.
    wiring: any further rule on a free beamformer.
    roles: each receiver's, or empty if all are users.
    fixed_shares: the antennas' shares q, (N, M), if they are fixed along with the positions.
    reach_m: the lowest and the highest layout that slow antennas can get to, (2, N, M).
    slots: T, for a service that sees time slots of its own; else 0.
    track: for such a service, where the users stand in each slot if they move, (T, K, 2 or 3).
    probes: how many of the last receivers are a service's probes, which no disturbance touches.
    """

    scenario: Scenario
    users: FloatArray
    fixed_positions: FloatArray | None = None
    fixed_beamformer: ComplexArray | None = None
    design_error_m: float = 0.0
    wiring: Wiring = field(default=Wiring(), kw_only=True)
    roles: tuple[str, ...] = field(default=(), kw_only=True)
    fixed_shares: FloatArray | None = field(default=None, kw_only=True)
    reach_m: FloatArray | None = field(default=None, kw_only=True)
    slots: int = field(default=0, kw_only=True)
    track: FloatArray | None = field(default=None, kw_only=True)
    probes: int = field(default=0, kw_only=True)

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

    def disturbances(
        self, seed: Seed | np.random.Generator, is_stratified: bool = False
    ) -> Disturbances:
        """The source of this system's draws."""
        return Disturbances(self.scenario, self.users, seed, is_stratified, self.probes)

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
        return replace(self, scenario=scenario, users=self.users[kept], roles=(), probes=0)

    def alone(self, n: int) -> Self:
        """The same with waveguide n as the only one."""
        guides, place = self.scenario.guides, dict[str, Any]()
        if self.scenario.listed:
            place["layout"] = self.scenario.listed[n : n + 1]
        else:
            place["waveguide_y_m"] = [guides.y_m[n]]
            place["waveguide_x_m"] = [[guides.start_m[n], guides.end_m[n]]]
        if starts_m := self.scenario.start_positions_m:
            place["start_positions_m"] = starts_m[n : n + 1]
        rows: dict[str, Any] = {
            name: getattr(self, name)[..., n : n + 1, :]
            for name in ("fixed_positions", "fixed_shares", "reach_m")
            if getattr(self, name) is not None
        }
        scenario = self.scenario.changed(waveguides=1, **place)
        return replace(self, scenario=scenario, wiring=Wiring(), **rows)

    def through(self, port: int) -> Self:
        """The same with this port as the only one, and its waveguide."""
        ports = self.scenario.guides.ports
        alone = self.alone(n := int(ports.owner[port]))
        return alone.with_ports([port - ports.first[n]]) if ports.are_shared else alone

    def with_ports(self, kept: Sequence[int]) -> Self:
        """The same with one port on each waveguide, by its number there."""
        layout = [
            Waveguide(one.start_m, one.end_m, [one.ports[p]])
            for one, p in zip(self.scenario.listed, kept, strict=True)
        ]
        return replace(self, scenario=self.scenario.changed(layout=layout))

    def within_reach(self, positions: FloatArray) -> FloatArray:
        """The nearest layouts, (..., N, M), that the antennas can get to. Valid ones stay valid."""
        return positions if self.reach_m is None else np.clip(positions, *self.reach_m)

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
        if self.fixed_shares is not None:
            shares = self.fixed_shares
        if self.fixed_beamformer is not None:
            beamformer = self.fixed_beamformer * np.sqrt(scenario.power_w)
        elif beamformer is None:
            sends = scenario.guides.ports.sends
            beamformer = sends * np.sqrt(scenario.power_w / max(sends.sum(), 1)) + 0j
        ratios = ratios_of(scenario, positions, shares)
        return Design(positions, ratios, beamformer)

    def rule_violations(self, beamformer: ComplexArray, allowed: ComplexArray) -> list[str]:
        """What to say if the beamformer is not the nearest one that the scheme allows."""
        if (
            allowed is beamformer
            or np.abs(allowed - beamformer).max() <= TOLERANCE * self.scenario.power_w**0.5
        ):
            return []
        if beamformer[~self.scenario.guides.ports.sends].any():
            return ["ports: one that listens must get no power"]
        rule = self.wiring.rule if self.fixed_beamformer is None else "the beamformer is fixed"
        return [f"scheme: {rule}"]

    def placement_violations(self, positions: FloatArray, ratios: FloatArray) -> list[str]:
        """One message for each constraint or rule that these antennas, (N, M), break."""
        broken = antenna_violations(self.scenario, positions, ratios)
        if broken or self.fixed_positions is None:
            return broken
        moved_m = np.abs(positions - self.fixed_positions).max()
        if moved_m > TOLERANCE * self.scenario.wavelength_m:
            return [FIXED_POSITIONS]
        return [FIXED_SHARES] if self.breaks_fixed_shares(positions, ratios).any() else []

    def breaks_fixed_shares(self, positions: FloatArray, ratios: FloatArray) -> BoolArray:
        """For each antenna, (..., N, M)."""
        if self.fixed_shares is None:
            return np.zeros(ratios.shape, bool)
        return np.abs(shares_of(self.scenario, positions, ratios) - self.fixed_shares) > TOLERANCE
