"""Search for a service that spans time slots of its own: each in turn, then all together."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.risk import Risk
from pinch.model.design import Design, over_slots
from pinch.model.motion import Motion
from pinch.problem import Problem
from pinch.services.broadcast import Broadcast
from pinch.slots import SlottedProblem
from pinch.solvers import starts
from pinch.solvers.base import Run
from pinch.solvers.fast import FastSolver
from pinch.solvers.risk.redesign import redesigned
from pinch.solvers.search import is_gain
from pinch.solvers.time.boxed import improved_within, placed
from pinch.solvers.time.course import Course
from pinch.solvers.time.one_slot import Aim, slot_design, slot_problem
from pinch.solvers.time.planning import planned_path
from pinch.solvers.time.together import tuned_together

# Of the sweeps in turn. The last repeats for as long as it gains, up to this many sweeps in all.
SOFTNESS, MOST_SWEEPS = (0.2, 0.04, 0.008, 0.0), 7
# A sweep that gains this part of the value is worth another, of climbs or of searches.
WORTH_A_SWEEP, WORTH_A_SEARCH = 1e-4, 1e-2
# The most layouts of other slots that each slot tries.
BORROWED = 3

# A better design for one slot's problem, from its present one and within a box.
Improve = Callable[[Problem, Design, FloatArray | None], Design]


def search_slots(problem: SlottedProblem, solver: FastSolver, run: Run) -> Design:
    """The best design that it finds. The run's trace has the value after each sweep."""
    motion, anywhere = problem.motion(), Motion(problem.scenario)
    design = _ascended(problem, _start(problem), anywhere, solver, run)
    if not motion.violations(design.positions):
        return design
    run.trace.clear()
    problems = [slot_problem(problem, design, t, Aim(SOFTNESS[0])) for t in range(problem.slots)]
    free = [slot_design(one, design, t) for t, one in enumerate(problems)]
    paths = planned_path(Course(problems, free, motion)), motion.pursuit(design.positions)
    runs = [Run(run.rng) for _ in paths]
    found = [
        _ascended(problem, problem.design(path, variables=design.variables), motion, solver, own)
        for path, own in zip(paths, runs, strict=True)
    ]
    best = int(np.argmax([own.trace[-1] for own in runs]))
    run.trace += runs[best].trace
    return found[best]


def slots_for_risk(
    problem: SlottedProblem, nominal: Design, risk: Risk, rng: np.random.Generator, effort: float
) -> Design:
    """Each slot is designed for its own draws, and then all are tuned for their common ones."""

    def improve(slot: Problem, design: Design, box: FloatArray | None) -> Design:
        return redesigned(slot.within(box), design, risk, rng, effort)

    swept = _swept(problem, nominal, Aim(SOFTNESS[0]), problem.motion(), improve)
    return tuned_together(problem, swept, rng, risk)


def _start(problem: SlottedProblem) -> Design:
    """Slots that began alike might stay alike. So each starts over other users than the last."""
    users, guides = len(problem.users) - problem.probes, problem.scenario.waveguides
    plain = [replace(one, service=Broadcast(), roles=()) for one in problem.each_slot]
    served = (np.arange(problem.slots * guides) % users).reshape(-1, guides)
    path = [starts.over_users(one, own).positions for one, own in zip(plain, served, strict=True)]
    return problem.design(np.array(path))


def _ascended(
    problem: SlottedProblem, design: Design, motion: Motion, solver: FastSolver, run: Run
) -> Design:
    """The best design of some sweeps. The first is a full search, with the variables held, as a
    slot that they gave no time would have nothing to gain.
    """
    # Constraints make good places rare. Without them a brief search will do, as sweeps repeat it.
    is_hard = problem.service.has_constraints
    full = solver if is_hard else replace(solver, effort=solver.effort / 2, max_iterations=1)
    brief = replace(solver._quick, effort=solver.effort / 8)

    def anew(slot: Problem, design: Design, box: FloatArray | None) -> Design:
        if box is not None:
            return improved_within(slot, design, box, full, run.rng)
        return max(design, full.solve(slot, Run(run.rng)), key=slot.value)

    def onward(slot: Problem, design: Design, box: FloatArray | None) -> Design:
        return improved_within(slot, design, box, brief, run.rng)

    def climb(slot: Problem, design: Design, box: FloatArray | None) -> Design:
        return max(
            design, slot.backend.climb(slot.within(box), design, Run(run.rng)), key=slot.value
        )

    best, has_minimum = design, problem.evaluator.calls.terms(problem.evaluator.sample).shape[2] > 1
    improve: Improve = anew
    for sweep in range(MOST_SWEEPS):
        lacks = not problem.evaluate(design).is_met
        aim = Aim(SOFTNESS[min(sweep, len(SOFTNESS) - 1)], lacks, frees_variables=sweep > 0)
        if sweep == 1 and design.variables and not motion.limits(problem.slots):
            design = _swept(problem, design, aim, motion, _borrowing(design, run))
        design = _swept(problem, design, aim, motion, improve)
        design, before = tuned_together(problem, design, run.rng), problem.value(best)
        best = max(best, design, key=problem.value)
        run.trace.append(problem.value(best))
        improve = anew if is_hard else onward
        if sweep < (len(SOFTNESS) - 1 if has_minimum else 1):  # the aim is still changing
            continue
        if not is_gain(run.trace[-1], before, WORTH_A_SWEEP):
            break
        if problem.evaluate(best).is_met and not is_gain(run.trace[-1], before, WORTH_A_SEARCH):
            improve = climb
    return best


def _borrowing(lender: Design, run: Run) -> Improve:
    """Climbs from other slots' layouts. The variables have come to suit a slot's present places,
    and while a scan holds them, better places look worse.
    """

    def improve(slot: Problem, design: Design, box: FloatArray | None) -> Design:
        layouts = np.unique(lender.positions, axis=0)
        others = [one for one in layouts if not np.array_equal(one, design.positions)]
        tried = (placed(slot, one, design) for one in run.rng.permutation(others)[:BORROWED])
        climbed = [slot.backend.climb(slot, one, Run(run.rng)) for one in tried]
        return max([design, *climbed], key=slot.value)

    return improve


def _swept(
    problem: SlottedProblem, design: Design, aim: Aim, motion: Motion, improve: Improve
) -> Design:
    """With each slot improved in turn."""
    each = [design.in_slot(t) for t in range(problem.slots)]
    for t in range(problem.slots):
        slot = slot_problem(problem, design, t, aim)
        box = motion.box(design.positions, t) if motion.limits(problem.slots) else None
        each[t] = improve(slot, slot_design(slot, design, t), box)
        design = over_slots(each, {**design.variables, **each[t].variables})
    return design
