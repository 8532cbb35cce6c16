"""The contract of a scheme."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.model.draw import OnFixedAntennas
from pinch.model.scenario import Scenario
from pinch.problem import Problem
from pinch.services.base import Service

# Gives a problem's design under the risk, from its design for the planned room.
Redesign = Callable[[Problem, Design], Design]


def fixed_antennas(scenario: Scenario) -> dict[str, Any]:
    """Changes to the scenario for ordinary antennas, which radiate all that they are fed."""
    hardware: dict[str, Any] = {
        "power_split": "equal",
        "site_pitch_m": None,
        "sites_m": None,
        "position_error_m": 0.0,
        "start_positions_m": None,
    }
    if scenario.disturbance is not None:
        hardware["disturbance"] = OnFixedAntennas(scenario.disturbance)
    return hardware if scenario.channel_on_arrays else hardware | {"channel": None}


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """Proposed: w, p and x are all optimized. Other schemes override some of the methods.

    Raise `version` whenever a scheme's numbers change.
    """

    label: str = "Proposed"
    version: ClassVar[int] = 1

    def as_of(self, version: int) -> "Scheme | None":
        """This scheme as it was at `version`, so that a stored sweep can go on; or None."""
        return self if version == self.version else None

    def kernels(self, service: Service) -> Sequence[str]:
        """The folders of compiled code that `finish` needs."""
        return []

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        """The rules under which the final design is checked, scored and bounded."""
        return Problem(scenario, users)

    def searches(self, problem: Problem) -> Sequence[Problem]:
        """The problems that the solver is given."""
        return [problem]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        """The final design, from the solver's design for each of `searches`."""
        return designs[0]

    def _prepared(self, scenario: Scenario, service: Service, risk: Any) -> "Scheme":
        """The scheme with whatever it designs once for all placements."""
        return self

    def _risk_of_paths(self, risk: Risk | None) -> Risk | None:
        """What slow antennas should head for, if this risk was asked for."""
        return risk

    def _finish_under_risk(
        self,
        problem: Problem,
        designs: Sequence[Design],
        redesign: Redesign,
        rng: np.random.Generator,
    ) -> Design:
        """The same under a risk, which applies in the rooms that the scheme designs for."""
        pairs = zip(self.searches(problem), designs, strict=True)
        return self.finish(problem, [redesign(*pair) for pair in pairs], rng)
