"""Search one slot, within the box that the antennas can reach."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.waveguide import shares_of
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.choices import over_choices
from pinch.solvers.fast import FastSolver
from pinch.solvers.last_steps.switching import best_switching
from pinch.solvers.lifting import starting_problems, with_all_streams


def placed(problem: Problem, layout: FloatArray, like: Design) -> Design:
    """The antennas at this layout with an even split, or with that design's if it is better."""
    shares = shares_of(problem.scenario, like.positions, like.power_ratios)
    options = (problem.design(layout, one, None, like.variables) for one in (None, shares))
    return max(options, key=problem.value)


def improved_within(
    problem: Problem,
    design: Design,
    box: FloatArray | None,
    solver: FastSolver,
    rng: np.random.Generator,
) -> Design:
    """By the solver's BCD loop, from a design in the box. It is never worse than that."""

    def attempt(held: Problem, run: Run, is_quick: bool) -> Design:
        start = Design(design.positions, design.power_ratios, design.beamformer)
        start = replace(start, variables=held.evaluator.keywords(design.variables))
        return _searched(held.within(box), start, solver._quick if is_quick else solver, run)

    found = over_choices(problem, attempt, Run(rng), solver.effort, design.variables)
    return max(design, found, key=problem.value)


def _searched(problem: Problem, design: Design, solver: FastSolver, run: Run) -> Design:
    can_move = problem.reach_m is None or np.ptp(problem.reach_m, axis=0).any()
    if can_move:
        starts = [design, *_from_simpler_problems(problem, design, solver, run)]
        design = max(
            (solver._descend(problem, one, Run(run.rng)) for one in starts), key=problem.value
        )
    if problem.scenario.switches_antennas:
        design = max(
            design, best_switching(problem, design, solver.effort, run.rng), key=problem.value
        )
    if can_move and problem.evaluate(design).is_met:
        return design
    # The solver's last steps know no box, but they are safe where the antennas stay.
    staying = replace(problem, fixed_positions=design.positions, reach_m=None, lossier=None)
    return max(design, solver.solve(staying, Run(run.rng)), key=problem.value)


def _from_simpler_problems(
    problem: Problem, design: Design, solver: FastSolver, run: Run
) -> Iterator[Design]:
    """The best start that they give. A compiled search looks at far more places than a callback."""
    found = []
    for simpler in starting_problems(problem):
        if simpler.backend.name != "callback" and simpler.scenario.ports == problem.scenario.ports:
            start = simpler.design(design.positions)
            found.append(with_all_streams(problem, solver._descend(simpler, start, Run(run.rng))))
    if found:
        yield max(found, key=problem.value)
