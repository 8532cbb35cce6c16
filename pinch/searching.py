"""Give a scheme's problems to a solver, and let the scheme make its designs from the results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.model.motion import Motion
from pinch.model.rounding import unrounded
from pinch.problem import Problem
from pinch.randomness import Seed, Stream, generator
from pinch.schemes.base import Scheme
from pinch.slots import SlottedProblem
from pinch.solvers.base import Run, Solver, Step
from pinch.solvers.choices import over_choices
from pinch.solvers.fast import FastSolver
from pinch.solvers.redesigning import for_band, for_risk
from pinch.solvers.risk.redesign import ROUGH_FREQUENCIES, redesigned
from pinch.solvers.time.course import Course, path_of
from pinch.solvers.time.one_slot import Aim, slot_problem
from pinch.solvers.time.own_slots import search_slots
from pinch.solvers.time.paths import best_path, clustered_path
from pinch.validation import InputError

# Paths for a risk are compared on this many draws of each slot.
PATH_DRAWS = 32
# Antennas are confined if they can cover less than this part of a waveguide in all.
CONFINED = 0.1


class Record(NamedTuple):
    """What the solver did. The trace has values, and is empty for a design that was reworked."""

    trace: Sequence[float] = ()
    steps: Sequence[Step] = ()
    iterations: int = 0
    inaccurate_solves: int = 0
    failed_solves: int = 0


class Found(NamedTuple):
    """A problem's design, and how it came about."""

    design: Design
    record: Record


def motion_of(problem: Problem, is_tracked: bool) -> Motion:
    """On a track, users who take turns share each slot's time, and so its reach."""
    takes_turns = is_tracked and problem.service.moves_between_users
    return problem.motion(len(problem.users) if takes_turns else 1)


def layouts_in(problem: Problem) -> int:
    """How many layouts its design has."""
    return problem.slots or (len(problem.users) if problem.service.moves_between_users else 1)


@dataclass(frozen=True)
class Designer:
    """risk: the one to design for, if the room has a disturbance or a band."""

    scheme: Scheme
    solver: Solver
    seed: Seed
    risk: Risk | None

    def check(self, problem: Problem, is_limited: bool) -> None:
        """Raise InputError unless the solver can search it. is_limited: in the antennas' speed."""
        solver: Any = self.solver
        if not isinstance(solver, FastSolver) and (is_limited or problem.slots):
            raise solver.refuse(
                "a service's time_slots" if problem.slots else "antenna_speed_m_per_s"
            )
        if is_limited and problem.wiring.selects and problem.scenario.guides.ports.are_shared:
            raise InputError(
                "selection designs each port alone, and slow antennas cannot follow several ports' "
                "paths; leave that scheme out"
            )
        for search in self.scheme.searches(problem.backend.parts(problem)[0]):
            solver.check(as_searched(search.narrowband))

    def designs(self, problems: Sequence[Problem], motion: Motion) -> list[Found]:
        """For each slot of a track, or for the one problem of users who stand."""
        parts = [problem.backend.parts(problem) for problem in problems]
        in_turn = [part for own in parts for part in own]
        if motion.limits(len(in_turn)) and not problems[0].slots:
            service = problems[0].service
            counts_the_worst = service.moves_between_users and not service.sums
            found = iter(self._along_a_path(in_turn, motion, counts_the_worst))
        else:
            found = iter(map(self._alone, in_turn))
        return [
            self._joined(problem, own, [next(found) for _ in own])
            for problem, own in zip(problems, parts, strict=True)
        ]

    def _alone(self, problem: Problem) -> Found:
        """Solve the scheme's problems at the carrier, and let it make the final design."""
        searches = self._searches(problem)
        designs, runs = zip(*map(self._solved, searches), strict=True)
        design = self._finished(problem, designs)
        source = next((i for i, found in enumerate(designs) if found is design), None)
        is_as_solved = source is not None and searches[source] is problem
        if not is_as_solved:
            problem.require_feasible(design, "the scheme's design")
        run = runs[source or 0]
        return Found(
            design, _counts(runs)._replace(trace=run.trace if is_as_solved else (), steps=run.steps)
        )

    def _searches(self, problem: Problem) -> list[Problem]:
        return [search.narrowband for search in self.scheme.searches(problem)]

    def _solved(self, problem: Problem) -> tuple[Design, Run]:
        solver: Any = self.solver
        run = Run(generator(self.seed, Stream.SOLVER))
        solver.check(as_searched(problem))

        def attempt(held: Problem, run: Run, is_quick: bool) -> Design:
            own = solver
            if is_quick and isinstance(solver, FastSolver):
                # Where the kernel's slopes mislead, it is the last steps that find the places.
                own = replace(
                    solver._quick, restarts=int(held.backend.slopes_mislead(as_searched(held)))
                )
            if isinstance(held, SlottedProblem):
                return search_slots(held, own, run)
            design = unrounded(held.scenario, own.solve(held, run), held.fixed_positions)
            held.require_feasible(design, "the solver's design")
            return design

        design = over_choices(problem, attempt, run, self._effort)
        if problem.slots:
            problem.require_feasible(design, "the solver's design")
        return design, run

    def _finished(self, problem: Problem, designs: Sequence[Design]) -> Design:
        scheme, design = self.scheme, designs[0]
        if self.risk is not None:
            rng = generator(self.seed, Stream.SCHEME)
            redesign = partial(for_risk, risk=self.risk, rng=rng, effort=self._effort)
            return scheme._finish_under_risk(problem, designs, redesign, rng)
        if type(scheme).finish is not Scheme.finish:  # which spares most solves a generator
            design = scheme.finish(problem, designs, generator(self.seed, Stream.SCHEME))
        if problem.narrowband is not problem:
            design = for_band(problem, design, generator(self.seed, Stream.SCHEME))
        return design

    def _joined(self, problem: Problem, parts: list[Problem], found: list[Found]) -> Found:
        if parts[0] is problem:
            return found[0]
        design = problem.backend.join(problem, [one.design for one in found])
        if self.risk is not None:  # the slots' beams and lengths were those for the planned room
            rng = generator(self.seed, Stream.DESIGN_DRAWS)
            design = redesigned(problem, design, self.risk, rng, moves_antennas=False)
        problem.require_feasible(design, "the design for all slots")
        return Found(design, _counts([one.record for one in found]))

    @property
    def _effort(self) -> float:
        return getattr(self.solver, "effort", 1.0)

    # Slow antennas.

    def _along_a_path(
        self, problems: list[Problem], motion: Motion, counts_the_worst: bool
    ) -> list[Found]:
        """Each of the scheme's searches finds its path, and then the scheme finishes each slot."""
        solver: Any = self.solver
        # Antennas that cannot get far from their start have little use for the free designs.
        is_confined = motion.start_m is not None and (
            len(problems) * motion.reach_m < CONFINED * motion.scenario.longest_m
        )
        unlimited, courses, runs = (
            replace(self, solver=solver._quick) if is_confined else self,
            [],
            [],
        )
        for searches in zip(*map(self._searches, problems), strict=True):
            free, own_runs = zip(*map(unlimited._solved, searches), strict=True)
            own_motion = replace(motion, scenario=searches[0].scenario)
            courses.append(Course(searches, free, own_motion, counts_the_worst))
            runs.append(own_runs)
        scenario, risk = motion.scenario, self.scheme._risk_of_paths(self.risk)
        is_at_risk = risk is not None and bool(scenario.is_disturbed or scenario.bandwidth_hz)
        candidates = []
        for find in (best_path, clustered_path)[: 1 + (is_at_risk and scenario.antennas > 1)]:
            paths = [find(one, solver, generator(self.seed, Stream.PATHS)) for one in courses]
            candidates.append(self._finished_path(problems, paths, motion))
        if risk is not None and len(candidates) > 1:
            candidates.sort(key=partial(self._rank_under, risk, problems), reverse=True)
        return list(map(Found, candidates[0], map(_counts, zip(*runs, strict=True))))

    def _finished_path(
        self, problems: list[Problem], paths: list[list[Design]], motion: Motion
    ) -> list[Design]:
        """paths: for each search, its design in each slot."""
        each, rng = list(zip(*paths, strict=True)), generator(self.seed, Stream.SCHEME)
        path = path_of(paths[0])
        if len(paths) > 1:  # only the scheme knows how their antennas make up a layout
            path = path_of(
                [self.scheme.finish(*pair, rng) for pair in zip(problems, each, strict=True)]
            )
        designs = []
        for t, problem in enumerate(problems):
            designs.append(self._finished(problem.within(motion.box(path, t)), each[t]))
            problem.require_feasible(designs[t], "the scheme's design")
            path[t] = designs[t].positions
        return designs

    def _rank_under(
        self, risk: Risk, problems: list[Problem], designs: list[Design]
    ) -> tuple[int, float]:
        """How many slots meet their constraints, and then the sum of their merits."""
        met, merit, service = 0, 0.0, problems[0].service
        for problem, design in zip(problems, designs, strict=True):
            if problem.scenario.is_disturbed:
                drawn = problem.in_draws(
                    design, PATH_DRAWS, generator(self.seed, Stream.DESIGN_DRAWS)
                )
                score, is_met = risk.verdict(problem.evaluator, drawn)
            else:
                found = problem.evaluate(design, most_frequencies=ROUGH_FREQUENCIES)
                score, is_met = service.score(np.asarray(found.value)), found.is_met
            met, merit = met + is_met, merit + service.metric.sign * score
        return met, merit


def as_searched(problem: Problem) -> Problem:
    """What a solver is given: of a service's own slots, one at a time."""
    if not isinstance(problem, SlottedProblem):
        return problem
    return slot_problem(problem, problem.design(problem.scenario.guides.packed_m), 0, Aim())


def _counts(parts: Sequence[Run] | Sequence[Record]) -> Record:
    """A record of their iterations and their discarded solves, in all."""
    return Record(
        iterations=sum(len(one.trace) if isinstance(one, Run) else one.iterations for one in parts),
        inaccurate_solves=sum(one.inaccurate_solves for one in parts),
        failed_solves=sum(one.failed_solves for one in parts),
    )
