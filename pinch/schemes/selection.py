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
from pinch.validation import InputError


@dataclass(frozen=True, kw_only=True)
class Selection(Scheme):
    """Each port and its waveguide are designed as if alone, and the best gets all the power."""

    label: str = "Selection"

    def problem(self, scenario: Scenario, users: FloatArray) -> Problem:
        return Problem(scenario, users, wiring=Wiring(selects=True))

    def searches(self, problem: Problem) -> Sequence[Problem]:
        if problem.backend.has_slots or not problem.wiring.selects:  # each slot selects for itself
            return [problem]
        if problem.slots or not problem.scenario.guides.ports.all_send:
            raise InputError(
                "selection has no rule for a service's own time slots, or for a port that listens; "
                "leave that scheme out"
            )
        return [problem.through(port) for port in range(problem.scenario.ports)]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        if len(designs[0].beamformer) == problem.scenario.ports:
            return designs[0]
        ports, searches, options = problem.scenario.guides.ports, self.searches(problem), []
        positions = np.vstack([design.positions for design in designs])
        pairs = zip(searches, designs, strict=True)
        shares = np.vstack([shares_of(s.scenario, d.positions, d.power_ratios) for s, d in pairs])
        for port, (switch, one) in enumerate(zip(np.eye(len(designs)), designs, strict=True)):
            rows = ports.first.copy()
            rows[ports.owner[port]] = port
            beamformer = np.multiply.outer(switch, one.beamformer[0])
            options.append(problem.design(positions[rows], shares[rows], beamformer, one.variables))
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
