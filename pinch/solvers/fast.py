"""The default solver: block coordinate descent on compiled kernels."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.base import Run, Solver
from pinch.solvers.blocks import SharedBlocks, search_of
from pinch.solvers.searches.base import Effort
from pinch.validation import number, positive, whole_number


@dataclass(frozen=True, kw_only=True)
class FastSolver(SharedBlocks):
    """Scans the waveguides for good places, then refines all variables together.

    effort: multiplies the rounds of search in each iteration; time grows about in proportion.
    stop_gap_db: stop once the design is this close to the upper bound.
    restarts: the most fresh starts, for a design that ends further from the bound than is usual.
    """

    effort: float = 1.0
    stop_gap_db: float = 0.01
    max_iterations: int = 3
    patience: int = 2
    restarts: int = 80
    version: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("effort", self.effort, 10_000)
        number("stop_gap_db", self.stop_gap_db, 0, 100)
        whole_number("restarts", self.restarts, 0, 10_000)

    def as_of(self, version: int) -> Solver | None:
        return replace(self, restarts=0) if version == 1 else super().as_of(version)

    def solve(self, problem: Problem, run: Run) -> Design:
        design = super().solve(problem, run)
        if problem.fixed_positions is not None or self.position_block is not None:
            return design
        return search_of(problem).restarted(problem, design, run, self._effort)

    def first_design(self, problem: Problem, run: Run) -> Design:
        return search_of(problem).start(problem, run.rng)

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        is_settled = design in run.memory.get("refined", ())
        return design if is_settled else super().improve_beamformer(problem, design, run)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        is_settled = design in run.memory.get("refined", ())
        return design if is_settled else super().improve_power(problem, design, run)

    def beamformer_restarts(self, problem: Problem) -> int:
        if problem.fixed_positions is None:
            return 0  # the position search redraws the waveguides' phases itself
        return math.ceil(self.effort * super().beamformer_restarts(problem))

    def is_good_enough(self, problem: Problem, min_snr: float) -> bool:
        return min_snr >= search_of(problem).goal(problem, self._effort)

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        # The search ends at a joint optimum, which leaves the other two blocks nothing to gain.
        refined = search_of(problem).positions(problem, design, run, self._effort)
        run.memory.setdefault("refined", []).append(refined)
        return refined

    @property
    def _effort(self) -> Effort:
        return Effort(self.effort, self.stop_gap_db, self.restarts)
