"""The start, and the beamformer and power blocks, that the built-in solvers share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.base import BlockDescent, Run

STARTS: dict[str, Callable[[Problem, np.random.Generator], Design]] = {
    "aligned": lambda problem, rng: problem.backend.start(problem, rng),
    "spread": starts.spread,
    "random": starts.random,
}


@dataclass(frozen=True, kw_only=True)
class SharedBlocks(BlockDescent):
    """For solvers that differ in how antennas move."""

    _is_always_feasible: ClassVar[bool] = True

    def check(self, problem: Problem) -> None:
        if problem.scenario.switches_antennas:
            raise self.refuse("free_count")
        problem.backend.check_search(problem)

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        tries = self.beamformer_restarts(problem)
        return problem.backend.improve_beamformer(problem, design, run, tries)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        return problem.backend.improve_power(problem, design, run)

    def beamformer_restarts(self, problem: Problem) -> int:
        """How many random starts the beamformer block tries besides the design's own."""
        return 8 + 2 * min(len(problem.users), 32)
