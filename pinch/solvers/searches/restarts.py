"""Fresh starts, for a design that ends so far from the bound that the envelope may have misled."""

import math

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.searches.scans import STRAYS, Scan, focused, usual_scan

USUAL_GAP_DB, RESTARTS_PER_DB = 0.45, 12


def due(problem: Problem, value: float) -> float:
    """How many: more, the further the gap exceeds what the bound's own looseness explains."""
    gap_db = 10 * math.log10((problem.bound.snr + 1e-300) / (value + 1e-300))
    usual_db = USUAL_GAP_DB if problem.bound.promising is None else USUAL_GAP_DB / 2
    return RESTARTS_PER_DB * (gap_db - usual_db - max(len(problem.users) - 8, 0) / 3)


def restart(
    problem: Problem,
    best: Design,
    value: float,
    tried: int,
    effort: float,
    rng: np.random.Generator,
) -> tuple[Design, Scan]:
    """The start and the scan for the restart after `tried` others."""
    # The bound is no guide here, so aim a little above the design, by varying amounts.
    goal = min(problem.bound.snr, value * 10 ** rng.uniform(0.05, 0.4) or np.inf)
    if tried == 0 and problem.bound.promising is not None:
        start, scan = (
            starts.near(problem, problem.bound.promising),
            usual_scan(problem, value, goal, effort),
        )
        return start, focused(scan, problem, start.positions)
    # Taking the design for worse than it is widens the window.
    scan = usual_scan(
        problem, rng.choice([value, goal]) * rng.random() ** (tried % 3), goal, 9 * effort
    )
    start, scan = _start(problem, best, tried, rng), scan._replace(strays=STRAYS)
    return start, focused(scan, problem, start.positions) if tried % 4 == 2 else scan


def _start(problem: Problem, best: Design, tried: int, rng: np.random.Generator) -> Design:
    """Every other one is the best design. The rest are packed at the feeds, then in turn that
    design with its antennas shifted, and antennas over random users.
    """
    scenario, shape = problem.scenario, best.positions.shape
    if tried % 2 == 0:
        return best
    if tried == 1:
        middle_m = (shape[1] - 1) / 2 * scenario.spacing_m
        return starts.near(problem, np.tile(scenario.guides.feed_m[:, None] - middle_m, shape[1]))
    if tried % 4 == 1:
        return starts.near(problem, rng.choice(problem.users[:, 0], shape))
    scale_m = scenario.wavelength_m * 10 ** rng.uniform(-1, 1)
    shifts_m = scale_m * (rng.normal(size=(shape[0], 1)) + 0.3 * rng.normal(size=shape))
    return starts.near(problem, best.positions + shifts_m)
