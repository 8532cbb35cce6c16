"""A design that knows nothing of the reflections."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.schemes.base import Scheme


@dataclass(frozen=True, kw_only=True)
class LineOfSight(Scheme):
    """Designed without the reflections, and judged with them. With `adaptive_beamformer`, its
    beamformer is then optimized for the true channels.
    """

    label: str = "Line of sight"

    def searches(self, problem: Problem) -> Sequence[Problem]:
        if problem.scenario.reflections is None:
            return [problem]
        return [replace(problem, scenario=problem.scenario.changed(reflections=None))]

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        (design,), scenario = designs, problem.scenario
        if scenario.reflections is None or not scenario.adaptive_beamformer:
            return design
        (adapted,) = problem.backend.adapt(problem, problem.arguments(design), rng)
        return design.with_beamformer(adapted)
