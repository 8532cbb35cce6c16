"""Search one slot, within the box that the antennas can reach."""

import math
from dataclasses import replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.geometry import ROUNDING
from pinch.model.waveguide import shares_of
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.candidates import Places, shortlist
from pinch.solvers.choices import over_choices
from pinch.solvers.fast import FastSolver
from pinch.solvers.last_steps.switching import best_switching
from pinch.solvers.lifting import starting_problems, with_all_streams

# Exact scans, the rounds of each, and the places that it tries for an antenna.
SCANS, SCAN_ROUNDS, SCANNED_PLACES = 3, 3, 300
# The best place of each of this many stretches is tried at its best power.
STRETCHES = 20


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
        starts, descent = _from_simpler_problems(problem, design, solver, run), solver
        if problem.reach_m is not None and problem.backend.slopes_mislead(problem):
            scans = math.ceil(SCANS * solver.effort * min(solver.max_iterations, 3) / 3)
            starts += _scans(problem, design, problem.reach_m, scans, run)
            descent = solver._quick  # as the scans have done most of its work
        climbed = [problem.backend.climb(problem, one, Run(run.rng)) for one in starts]
        best = max([design, *climbed], key=problem.value)
        design = descent._descend(problem, best, Run(run.rng))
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
) -> list[Design]:
    """The best start that they give. A compiled search looks at far more places than a callback."""
    found = []
    for simpler in starting_problems(problem):
        if simpler.backend.name != "callback" and simpler.scenario.ports == problem.scenario.ports:
            start = simpler.design(design.positions)
            found.append(with_all_streams(problem, solver._descend(simpler, start, Run(run.rng))))
    return sorted(found, key=problem.value)[-1:]


def _scans(problem: Problem, design: Design, box: FloatArray, count: int, run: Run) -> list[Design]:
    """That many scans of the box by the true objective, each in an order of its own.

    The kernel's own scans know only the signals, and so miss what a move costs, for example.
    """
    scenario = problem.scenario
    if problem.fixed_beamformer is None:
        design = problem.backend.improve_beamformer(problem, design, run, 0)
    places_m = np.linspace(box[0], box[1], SCANNED_PLACES, axis=-1)
    if scenario.has_sites:
        sites_m = scenario.site_positions_m
        places_m = sites_m[np.searchsorted((sites_m[1:] + sites_m[:-1]) / 2, places_m)]
    places = Places(problem, [row.ravel() for row in places_m])
    return [_scanned(places, design, run.rng) for _ in range(count)]


def _scanned(places: Places, design: Design, rng: np.random.Generator) -> Design:
    """Each antenna in turn at the best of its own SCANNED_PLACES."""
    problem, scenario = places.problem, places.problem.scenario
    places_m = np.reshape(places.places_m, (*design.positions.shape, SCANNED_PLACES))
    for n, m in [*rng.permutation(list(np.ndindex(design.positions.shape)))] * SCAN_ROUNDS:
        # It must not pass a neighbour, or each would stand in the other's box.
        ends_m = np.pad(design.positions[n], 1, constant_values=(-np.inf, np.inf))[[m, m + 2]]
        low_m, high_m = ends_m + scenario.spacing_m * (1 - ROUNDING) * np.array([1, -1])
        own_m, distinct = np.unique(places_m[n, m], return_index=True)
        clear = distinct[(low_m <= own_m) & (own_m <= high_m)]
        if len(clear):
            choices = {n: places.staying(n, len(clear))}
            choices[n][:, m] = m * SCANNED_PLACES + clear
            kept = shortlist(places.merits(design, choices), 2 * STRETCHES, STRETCHES)
            design = max(design, *places.designs(design, choices, kept, 1), key=problem.value)
    return design
