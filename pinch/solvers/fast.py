"""The default solver: block coordinate descent on compiled kernels."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.base import Run, Solver
from pinch.solvers.blocks import SharedBlocks
from pinch.solvers.last_steps.contained import CONTAINED_PROBLEMS
from pinch.solvers.last_steps.switching import ANTENNA_COUNT
from pinch.solvers.lifting import starting_problems, with_all_ports, with_all_streams
from pinch.solvers.search import Effort, LastStep, Search, notes_of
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
    version: ClassVar[int] = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("effort", self.effort, 10_000)
        number("stop_gap_db", self.stop_gap_db, 0, 100)
        whole_number("restarts", self.restarts, 0, 10_000)
        flag("compares", self.compares)

    def check(self, problem: Problem) -> None:
        """It handles every option, up to the backend's limits."""
        problem.backend.check_search(problem)

    def as_of(self, version: int) -> Solver | None:
        """Plain broadcast is searched as it was. The other services get today's search."""
        earlier: dict[int, dict[str, Any]] = {
            1: {"restarts": 0, "compares": False},
            2: {"compares": False},
            3: {},
        }
        return replace(self, **earlier[version]) if version in earlier else super().as_of(version)

    @property
    def _quick(self) -> "FastSolver":
        """The same, for a first look at each of many problems."""
        return replace(self, effort=self.effort / 4, max_iterations=1, restarts=0, compares=False)

    def solve(self, problem: Problem, run: Run) -> Design:
        has_own_block = self.beamformer_block or self.power_block or self.position_block
        return self._search(problem, run, compares=self.compares and not has_own_block)

    def _search(self, problem: Problem, run: Run, compares: bool) -> Design:
        """The BCD loop, and then each last step in turn."""
        first_state = run.rng.bit_generator.state
        design = self._descend(problem, self.first_design(problem, run), run)
        if notes_of(run).is_solved:
            return design

        def rerun() -> Run:
            again = Run(deepcopy(run.rng))
            again.rng.bit_generator.state = first_state
            return again

        def descend(start: Design) -> Design:
            return replace(self, max_iterations=1)._descend(problem, start, Run(run.rng))

        search = Search(problem, run, self._effort, design, self._search, descend, rerun)
        for step in self._last_steps(problem, compares):
            for candidate in step.propose(search):
                search.offer(candidate, step.label)
        return search.design

    def _last_steps(self, problem: Problem, compares: bool) -> list[LastStep]:
        may_move = problem.fixed_positions is None and self.position_block is None
        steps = [*problem.backend.last_steps(), ANTENNA_COUNT]
        steps = [step for step in steps if may_move or not step.moves_antennas]
        return [*steps, CONTAINED_PROBLEMS] if compares else steps

    def first_design(self, problem: Problem, run: Run) -> Design:
        """The best design of the simpler problems; or the backend's start, if those are guesses."""
        first_state, found, lacks_streams = run.rng.bit_generator.state, [], False
        for simpler in starting_problems(problem):
            run.rng.bit_generator.state = first_state  # to find the design that it would alone
            is_equivalent, own_run = simpler is problem.equivalent, Run(run.rng)
            notes_of(own_run).is_only_a_start = not is_equivalent
            theirs = with_all_ports(problem, simpler, self.solve(simpler, own_run))
            design = with_all_streams(problem, theirs)
            lacks_streams |= theirs.beamformer.size < design.beamformer.size
            if is_equivalent and problem.is_answered_by_equivalent(problem.arguments(design))[0]:
                notes_of(run).is_solved = True
                return design
            found.append(design)
        if not (problem.service.starts_from() and found):
            found.append(problem.backend.start(problem, run.rng))
        elif len(found) > 1 and lacks_streams:  # so its beamformer says little about its antennas
            found += [problem.backend.improve_beamformer(problem, one, run, 0) for one in found]
        best = max(found, key=problem.value) if len(found) > 1 else found[0]
        notes_of(run).passed_over = [one for one in found if one is not best]
        return best

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        return (
            design if _is_settled(design, run) else super().improve_beamformer(problem, design, run)
        )

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        return design if _is_settled(design, run) else super().improve_power(problem, design, run)

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        notes = notes_of(run)
        if notes.is_solved:
            return design
        notes.settled.append(problem.backend.improve_positions(problem, design, run, self._effort))
        return notes.settled[-1]

    def beamformer_restarts(self, problem: Problem) -> int:
        if problem.fixed_positions is None:
            return 0  # the position search redraws the waveguides' phases itself
        return math.ceil(self.effort * super().beamformer_restarts(problem))

    def is_good_enough(self, problem: Problem, min_snr: float) -> bool:
        return min_snr >= problem.backend.goal(problem, self.stop_gap_db)

    @property
    def _effort(self) -> Effort:
        return Effort(self.effort, self.stop_gap_db, self.restarts)


def _is_settled(design: Design, run: Run) -> bool:
    """Whether the beamformer and power blocks have nothing to gain."""
    notes = notes_of(run)
    return notes.is_solved or design in notes.settled
