"""Simple precoders for several streams. The antennas are still optimized for them."""

from dataclasses import dataclass

from pinch.arrays import FloatArray
from pinch.model.scenario import Scenario
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.schemes.base import Scheme


@dataclass(frozen=True, kw_only=True)
class ZeroForcing(Scheme):
    """No stream reaches another stream's users. The streams' powers are free."""

    label: str = "Zero forcing"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(scenario, users, wiring=Wiring(nulls=True))


@dataclass(frozen=True, kw_only=True)
class Dedicated(Scheme):
    """Each stream has one waveguide to itself. Which one, and its power, are free."""

    label: str = "Dedicated"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(scenario, users, wiring=Wiring(dedicated=True))
