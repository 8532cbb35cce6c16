"""A design for the disturbances and the band that it will meet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.schemes.base import Redesign, Scheme
from pinch.services.base import Service
from pinch.solvers.backends.choice import backend_of
from pinch.solvers.redesigning import for_risk
from pinch.solvers.risk.redesign import COMPARING_DRAWS
from pinch.validation import flag, number, whole_number


@dataclass(frozen=True, kw_only=True)
class Robust(Scheme):
    """Designed as Proposed is under risk="mean", but scored as a scheme without a risk is.

    error_m: the position error to design for, if not the scenario's.
    draws: on which designs are compared, where the beamformer adapts.
    averages: if false, it only climbs from Proposed's design, and tries no new clusters.
    """

    label: str = "Robust"
    error_m: float | None = None
    draws: int = COMPARING_DRAWS
    averages: bool = True
    version: ClassVar[int] = 4

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, high=100_000)
        flag("averages", self.averages)
        if self.error_m is not None:
            number("error_m", self.error_m, 0)

    def as_of(self, version: int) -> Scheme | None:
        """A stored sweep goes on with today's search."""
        earlier = {1: replace(self, averages=False), 2: self, 3: self}
        return earlier.get(version) or super().as_of(version)

    def kernels(self, service: Service) -> Sequence[str]:
        broadcasts = backend_of(service).name == "broadcast" or service.moves_between_users
        return ["robust"] if self.averages and broadcasts else []

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        (nominal,), expected = designs, self._expected(problem)
        found = for_risk(expected, nominal, Risk(), rng, float(self.averages), draws=self.draws)
        # Its score is the planned room's, so it must meet the constraints there too.
        return found if problem.evaluate(found).is_met else max(found, nominal, key=problem.value)

    def _risk_of_paths(self, risk: Risk | None) -> Risk:
        return risk or Risk()

    def _finish_under_risk(
        self,
        problem: Problem,
        designs: Sequence[Design],
        redesign: Redesign,
        rng: np.random.Generator,
    ) -> Design:
        return redesign(self._expected(problem), designs[0])

    def _expected(self, problem: Problem) -> Problem:
        if self.error_m is None:
            return problem
        return replace(problem, scenario=problem.scenario.changed(position_error_m=self.error_m))
