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
from pinch.schemes.base import Redesign, Scheme


@dataclass(frozen=True, kw_only=True)
class Selection(Scheme):
    """Each waveguide is designed as if it were alone, and the best one gets all the power."""

    label: str = "Selection"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(scenario, users, wiring=Wiring(selects=True))

    def searches(self, problem: Problem) -> Sequence[Problem]:
        if problem.backend.has_slots or not problem.wiring.selects:  # each slot selects for itself
            return [problem]
        return [problem.alone(n) for n in range(problem.scenario.waveguides)]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        if designs[0].positions.shape == problem.scenario.guides.packed_m.shape:
            return designs[0]
        positions = np.vstack([design.positions for design in designs])
        shares = shares_of(
            problem.scenario, positions, np.vstack([d.power_ratios for d in designs])
        )
        options = [
            problem.design(
                positions, shares, np.multiply.outer(switch, one.beamformer[0]), one.variables
            )
            for switch, one in zip(np.eye(len(designs)), designs, strict=True)
        ]
        return max(options, key=problem.value)

    def _finish_under_risk(
        self,
        problem: Problem,
        designs: Sequence[Design],
        redesign: Redesign,
        rng: np.random.Generator,
    ) -> Design:
        """A disturbance may tell the waveguides apart, so it must see them all."""
        return redesign(problem, self.finish(problem, designs, rng))
