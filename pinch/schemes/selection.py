"""Feed one waveguide at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.scenario import Scenario
from pinch.model.waveguide import shares_of
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.schemes.base import Scheme


@dataclass(frozen=True, kw_only=True)
class Selection(Scheme):
    """Each waveguide is designed as if it were alone, and the best one gets all the power."""

    label: str = "Selection"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(scenario, users, wiring=Wiring(selects=True))

    def searches(self, problem: Problem) -> Sequence[Problem]:
        return [problem.alone(n) for n in range(problem.scenario.waveguides)]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        positions = np.vstack([design.positions for design in designs])
        ratios = np.vstack([design.power_ratios for design in designs])
        switch = np.eye(len(designs))
        fed = (np.multiply.outer(switch[n], d.beamformer[0]) for n, d in enumerate(designs))
        options = [Design(positions, ratios, beamformer) for beamformer in fed]
        # A service's own precoder may do better, as by choosing anew in each time slot.
        return max(
            [*options, problem.design(positions, shares_of(problem.scenario, positions, ratios))],
            key=problem.value,
        )
