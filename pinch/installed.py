"""The scheme of antennas that are placed once, for a whole distribution of users."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.risk import Risk
from pinch.model.design import antenna_violations
from pinch.model.geometry import position_rows
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.model.track import Track
from pinch.model.waveguide import shares_of
from pinch.placement.base import Placement
from pinch.posing import build_problem, reference_levels
from pinch.problem import Problem
from pinch.randomness import Stream, generator
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.services.subclasses import is_built_in
from pinch.slots import has_own_slots
from pinch.solvers.crowds import Crowds
from pinch.solvers.installation import best_layout
from pinch.validation import InputError, whole_number

# A service of the user's may look at where the users stand, so each placement needs its own call.
FEWER_FOR_OWN_SERVICE = 8
SLOTS_PER_TRACK = 8


@dataclass(frozen=True, kw_only=True)
class Installed(Scheme):
    """One layout and one set of shares for all placements. Only the beamformer follows the users.

    placement: the users that it is designed for. A sweep gives it its own.
    draws: how many placements it is designed on. They come from `seed`, by a stream that no sweep
        draws its users from.
    positions_m, shares: (N, M). If they are given, nothing is designed. Shares are q, as in
        `Problem.design`, and by default even.
    """

    label: str = "Installed"
    placement: Placement | None = field(default=None, hash=False)
    draws: int = 2048
    seed: int = 0
    positions_m: Sequence[Sequence[float]] | None = None
    shares: Sequence[Sequence[float]] | None = None
    _designed: list[Any] = field(default_factory=list, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, high=100_000)
        whole_number("seed", self.seed, 0)
        if not isinstance(self.placement, Placement | None):
            raise InputError(f"placement must be a pinch.Placement, not {self.placement!r}")
        for name in ("positions_m", "shares"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, position_rows(name, getattr(self, name)))
        if self.shares and not self.positions_m:
            raise InputError("shares are set without positions_m; give both, or neither")

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        """Until it is designed, an antenna at each waveguide's start stands in for the layout."""
        if self.placement is None and self.positions_m is None:
            raise InputError(
                "installed needs the users that it is for, as in "
                "pinch.Installed(placement=pinch.UniformPlacement(5))"
            )
        placed_m = self.positions_m or scenario.guides.packed_m[:, :1].tolist()
        if len(placed_m[0]) < scenario.antennas:  # as the uplink uses one
            scenario = scenario.changed(antennas=len(placed_m[0]))
        shape = scenario.waveguides, scenario.antennas
        for name, rows in (("positions_m", self.positions_m), ("shares", self.shares)):
            if rows and [len(row) for row in rows] != [shape[1]] * shape[0]:
                raise InputError(f"{name} must have the shape (waveguides, antennas) = {shape}")
        positions = np.array(placed_m)
        placed = System(scenario, users).design(
            positions, np.array(self.shares) if self.shares else None
        )
        for message in antenna_violations(scenario, placed.positions, placed.power_ratios):
            raise InputError(f"the installed positions_m and shares break a rule. {message}")
        shares = shares_of(scenario, placed.positions, placed.power_ratios)
        return Problem(scenario, users, positions, fixed_shares=shares)

    def designed(
        self, scenario: Scenario, service: Service, risk: str | float | None = None
    ) -> Self:
        """The scheme with its `positions_m` and `shares`. `solve` calls this, and remembers it."""
        if self.positions_m is not None or self.placement is None:
            return self
        for *asked, found in self._designed:
            if asked == [scenario, service, risk]:
                return found
        rng = generator(self.seed, Stream.INSTALLATION)
        levels = reference_levels(scenario, service, under := Risk.of(risk))
        crowds = Crowds(self._problems(levels, service), under is not None, rng)
        (positions,), (shares,) = best_layout(crowds.scenario, crowds.judge, rng)
        found = replace(self, positions_m=positions.tolist(), shares=shares.tolist())
        self._designed.append([scenario, service, risk, found])
        return found

    def _prepared(self, scenario: Scenario, service: Service, risk: Any) -> Scheme:
        return self.designed(scenario, service, risk)

    def _problems(self, scenario: Scenario, service: Service) -> list[Problem]:
        """One for each placement that it is designed on. A track gives a few of its slots."""
        assert self.placement is not None
        placement, problems = self.placement.with_roles(service.roles), list[Problem]()
        wanted = max(self.draws // (1 if is_built_in(type(service)) else FEWER_FOR_OWN_SERVICE), 1)
        placement.check(scenario)
        available = placement.realizations()
        order = generator(self.seed, Stream.INSTALLATION).permutation(available or wanted)
        for realization in order.tolist():
            rng = generator((self.seed, realization), Stream.INSTALLATION)
            drawn: Any = placement.draw(scenario, rng, realization)
            served = service.with_groups(placement.groups(realization))
            roles = placement.roles(realization) if service.roles else None
            crowds = [drawn]
            if isinstance(drawn, Track) and not has_own_slots(service):
                count = max(SLOTS_PER_TRACK, wanted // (available or wanted))
                crowds = list(rng.permutation(drawn.users_m)[:count])
            problems += [build_problem(scenario, one, Scheme(), served, roles) for one in crowds]
            if len(problems) >= wanted:
                break
        return problems
