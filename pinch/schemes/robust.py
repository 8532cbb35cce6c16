"""A design for the errors that it will meet."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.schemes.base import Scheme
from pinch.validation import number, whole_number


@dataclass(frozen=True, kw_only=True)
class Robust(Scheme):
    """Designs for position errors with the standard deviation `error_m`, or the scenario's.

    The solver maximizes the mean signal under a few multiples of that error, from none upward.
    The design with the best mean min rate on `draws` errors of the scheme's own is kept.
    """

    label: str = "Robust"
    error_m: float | None = None
    draws: int = 200

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, high=100_000)
        if self.error_m is not None:
            number("error_m", self.error_m, 0)

    def searches(self, problem: Problem) -> Sequence[Problem]:
        error_m = self._error_m(problem)
        multiples = (0.6, 1.0, 1.5) if error_m else ()
        return [problem, *(replace(problem, design_error_m=m * error_m) for m in multiples)]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        judged = replace(
            problem, scenario=problem.scenario.changed(position_error_m=self._error_m(problem))
        )

        def mean_score(design: Design) -> float:
            snr = judged.disturbed_snr(design, self.draws, copy.deepcopy(rng))
            return float(problem.service.score(problem.service.value(snr)).mean())

        return max(designs, key=mean_score)

    def _error_m(self, problem: Problem) -> float:
        return problem.scenario.position_error_m if self.error_m is None else self.error_m
