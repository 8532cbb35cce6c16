"""The default solver: block coordinate descent on compiled kernels."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.base import Run, Solver, Step
from pinch.solvers.blocks import SharedBlocks, search_of
from pinch.solvers.searches.base import Effort
from pinch.solvers.searches.contained import contained, first_steps
from pinch.solvers.searches.switching import switched
from pinch.validation import flag, number, positive, whole_number


@dataclass(frozen=True, kw_only=True)
class FastSolver(SharedBlocks):
    """Scans the waveguides for good places, then refines all variables together.

    effort: multiplies the rounds of search in each iteration; time grows about in proportion.
    stop_gap_db: stop once the design is this close to the upper bound.
    restarts: the most fresh starts, for a design that ends further from the bound than is usual.
    compares: such a design is also compared with those of the problems that its own contains.
    """

    effort: float = 1.0
    stop_gap_db: float = 0.01
    max_iterations: int = 3
    patience: int = 2
    restarts: int = 80
    compares: bool = True
    version: ClassVar[int] = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("effort", self.effort, 10_000)
        number("stop_gap_db", self.stop_gap_db, 0, 100)
        whole_number("restarts", self.restarts, 0, 10_000)
        flag("compares", self.compares)

    def check(self, problem: Problem) -> None:
        """It handles every option."""

    def as_of(self, version: int) -> Solver | None:
        """Broadcast is searched as it was. The other services get today's search."""
        earlier: dict[int, dict[str, Any]] = {1: {"restarts": 0}, 2: {}}
        if version in earlier:
            return replace(self, compares=False, **earlier[version])
        return super().as_of(version)

    def solve(self, problem: Problem, run: Run) -> Design:
        begun, search = run.rng.bit_generator.state, search_of(problem)
        design = self._searched(problem, run)
        is_own_block = self.beamformer_block or self.power_block or self.position_block
        if not self.compares or is_own_block or not search.is_far(problem, run.trace[-1]):
            return design
        for smaller, lifted, is_bounded in contained(problem, design):
            if is_bounded and smaller.bound.value <= run.trace[-1]:
                continue
            # The same random numbers, so that it finds the very design that it would alone.
            own = Run(deepcopy(run.rng))
            own.rng.bit_generator.state = begun
            start = lifted(self._searched(smaller, own))
            found = replace(self, max_iterations=1)._descended(problem, start, Run(run.rng))
            if (value := problem.value(found)) > run.trace[-1]:
                design, run.trace[-1] = found, value
                run.steps.append(Step(len(run.trace), "restart", value))
        return design

    def _searched(self, problem: Problem, run: Run) -> Design:
        design = super().solve(problem, run)
        if problem.fixed_positions is not None or self.position_block is not None:
            return design
        design = search_of(problem).restarted(problem, design, run, self._effort)
        return self._counted(problem, design, run) if problem.scenario.switches_antennas else design

    def _counted(self, problem: Problem, design: Design, run: Run) -> Design:
        """Switch antennas off; and search anew with one, and with as many as stayed on."""
        found = [design, switched(problem, design, self.effort, run.rng)]
        on = (found[1].power_ratios > 0).sum(axis=1)
        for count in sorted({1, *on[on < problem.scenario.antennas][:2].tolist()}):
            fewer = problem.scenario.changed(antennas=count, free_count=False)
            best = self._searched(replace(problem, scenario=fewer, lossier=None), Run(run.rng))
            found.append(starts.with_all_antennas(problem, best))
        design = max(found, key=problem.value)
        run.trace[-1] = problem.value(design)
        run.steps.append(Step(len(run.trace), "count", run.trace[-1]))
        return design

    def first_design(self, problem: Problem, run: Run) -> Design:
        begun, found = run.rng.bit_generator.state, []
        for simpler, lifted, is_bounded in first_steps(problem):
            run.rng.bit_generator.state = begun  # so that it finds the design that it would alone
            found.append(lifted(self.solve(simpler, Run(run.rng))))
            if is_bounded and problem.machinery.is_met(problem.value(found[-1])):
                run.memory.update(refined=found[-1:], is_solved=True)  # its floors cost nothing
                return found[-1]
        if found:
            return max(found, key=problem.value)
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
        if run.memory.get("is_solved"):
            return design
        # The search ends at a joint optimum, which leaves the other two blocks nothing to gain.
        refined = search_of(problem).positions(problem, design, run, self._effort)
        run.memory.setdefault("refined", []).append(refined)
        return refined

    @property
    def _effort(self) -> Effort:
        return Effort(self.effort, self.stop_gap_db, self.restarts)
