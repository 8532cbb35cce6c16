"""The default solver: block coordinate descent on compiled kernels."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers import restarts, starts
from pinch.solvers.base import Run, Solver, Step
from pinch.solvers.compiled import CompiledBlocks, multipliers_of
from pinch.solvers.scans import Scan, usual_scan
from pinch.validation import number, positive, whole_number

# A round among sites is cheaper, and has no smooth step to mend a near miss.
ROUNDS, ROUNDS_AT_SITES = 18, 72


@dataclass(frozen=True, kw_only=True)
class FastSolver(CompiledBlocks):
    """Scans the waveguides for good places, then refines all variables together.

    effort: multiplies the rounds of search in each iteration; time grows about in proportion.
    stop_gap_db: stop once the design is this close to the upper bound.
    restarts: the most fresh starts, for a design that ends further from the bound than is usual.
    """

    effort: float = 1.0
    stop_gap_db: float = 0.01
    max_iterations: int = 3
    patience: int = 2
    restarts: int = 40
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
        value, tried = run.trace[-1], 0
        while tried < min(self.restarts, restarts.due(problem, value)):
            run.memory.pop("multipliers", None)
            start, scan = restarts.restart(problem, design, value, tried, self.effort, run.rng)
            found = self._search(problem, start, scan, run)
            if (reached := problem.value(found)) > value:
                design, value = found, reached
            run.steps.append(Step(len(run.trace), "restart", value))
            run.trace[-1], tried = value, tried + 1
        return design

    def first_design(self, problem: Problem, run: Run) -> Design:
        return starts.aligned(problem, run.rng)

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
        return min_snr >= self._goal(problem) or not problem.bound.snr

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        scan = usual_scan(problem, run.steps[-1].min_snr, self._goal(problem), self.effort)
        # The search ends at a joint optimum, which leaves the other two blocks nothing to gain.
        refined = self._search(problem, design, scan, run)
        run.memory.setdefault("refined", []).append(refined)
        return refined

    def _search(self, problem: Problem, design: Design, scan: Scan, run: Run) -> Design:
        if not problem.bound.snr:
            return design
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        state = compiled.state_of(problem, model, design)
        rounds = math.ceil(
            self.effort * (ROUNDS_AT_SITES if problem.scenario.has_sites else ROUNDS)
        )
        where = scan.envelope, compiled.Window(scan.depth, scan.breadth, scan.chunks), scan.strays
        enough = math.log(scan.goal / model.snr_scale)
        compiled.search(model, state, multipliers_of(problem, run), *where, rounds, enough, run.rng)
        return compiled.design_of(problem, model, state)

    def _goal(self, problem: Problem) -> float:
        return float(problem.bound.envelope_snr * 10 ** (-self.stop_gap_db / 10))
