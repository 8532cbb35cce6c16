"""Find a design for each slot, such that no antenna is too fast.

A few paths compete: one that is planned ahead, one that looks no further than the slot at hand,
and one that stands still. Each slot of a path is searched in turn, within the box that its
neighbours allow.
"""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.solvers.fast import FastSolver
from pinch.solvers.merits import rough_ranks
from pinch.solvers.time.boxed import improved_within, placed
from pinch.solvers.time.course import Course, path_of
from pinch.solvers.time.phasing import with_best_phases
from pinch.solvers.time.planning import is_lone, planned_path

# Antennas of less reach than this, in wavelengths, cannot set their phases anew in every slot.
SHORT_REACH = 4
# How many slots' free layouts are tried as the one for all slots.
STILL_LAYOUTS = 8


def best_path(course: Course, solver: FastSolver, rng: np.random.Generator) -> list[Design]:
    """A design for each slot."""
    if not course.motion.violations(path_of(course.free)):
        return list(course.free)
    search, scenario = _Search(course, solver, rng), course.motion.scenario
    if is_lone(course):
        return search.along(planned_path(course))
    if not course.motion.reach_m:
        return search.still()
    if len(course.problems) == 1:  # so there is nothing to plan for
        return search.greedy()
    is_short, candidates = course.motion.reach_m < SHORT_REACH * scenario.wavelength_m, []
    if is_short:
        # With the same random numbers it is the very design of speed 0, and so never worse.
        at_rest = replace(course, motion=replace(course.motion, reach_m=0.0))
        candidates.append(search.swept(_Search(at_rest, solver, deepcopy(rng)).still()))
    elif course.motion.start_m is None:
        candidates.append(search.along(planned_path(course, search.best_free_layout())))
    best = course.best([*candidates, search.greedy(), search.along(planned_path(course))])
    if is_short:
        best = with_best_phases(course, best)
    return search.swept(best, reversed(range(len(best))))


def clustered_path(course: Course, solver: FastSolver, rng: np.random.Generator) -> list[Design]:
    """The same with each waveguide's antennas together, as designs for a risk mostly have them."""
    return _Search(course, solver, rng).along(planned_path(course, in_clusters=True))


class _Search:
    def __init__(self, course: Course, solver: FastSolver, rng: np.random.Generator) -> None:
        self._course, self._motion, self._rng = course, course.motion, rng
        # A slot's search is repeated for several paths. A single move gets the solver's full loop.
        self._solver = replace(solver, max_iterations=1) if len(course.problems) > 1 else solver

    def along(self, path: FloatArray) -> list[Design]:
        """Designs near this path."""
        return self.swept(list(map(placed, self._course.problems, path, self._course.free)))

    def swept(self, designs: list[Design], slots: Iterable[int] | None = None) -> list[Design]:
        """With each slot improved in turn."""
        designs, path = list(designs), path_of(designs)
        for t in slots or range(len(designs)):
            designs[t] = self._improved(t, designs[t], self._motion.box(path, t))
            path[t] = designs[t].positions
        return designs

    def greedy(self) -> list[Design]:
        """Each slot at its best, from where the last one left the antennas."""
        designs, layout = [], self._motion.start_m
        for t, (problem, free) in enumerate(
            zip(self._course.problems, self._course.free, strict=True)
        ):
            design = free
            if layout is not None:
                design = self._improved(
                    t, placed(problem, layout, free), self._motion.around(layout)
                )
            designs.append(design)
            layout = design.positions
        return designs

    def still(self) -> list[Design]:
        """For antennas that cannot move."""
        course, slots = self._course, len(self._course.problems)
        if (start_m := self._motion.start_m) is not None:
            return self.along(np.tile(start_m, (slots, 1, 1)))
        paths = planned_path(course), np.tile(self.best_free_layout(), (slots, 1, 1))
        return self.swept(with_best_phases(course, course.best([*map(self.along, paths)])))

    def best_free_layout(self) -> FloatArray:
        """The slot's own layout that suits the other slots best, as where the users hardly move."""
        course, ranks = self._course, []
        some = course.free[:: -(-len(course.free) // STILL_LAYOUTS)]
        for problem, free in zip(course.problems, course.free, strict=True):
            rooms = [problem.ensemble(one) for one in some]
            keywords = problem.evaluator.keywords(free.variables)
            for name in problem.service.needs:
                keywords[name] = np.array([getattr(room, name) for room in rooms])
            channels = np.array([room.channels for room in rooms])
            ranks.append(rough_ranks(problem, free, channels, keywords))
        return some[int(course.merits(ranks).sum(axis=0).argmax())].positions

    def _improved(self, t: int, design: Design, box: FloatArray | None) -> Design:
        problem, free = self._course.problems[t], self._course.free[t]
        if box is None or (np.clip(free.positions, *box) == free.positions).all():
            return max(design, free, key=problem.value)
        return improved_within(problem, design, box, self._solver, self._rng)
