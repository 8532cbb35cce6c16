"""Fresh starts, for a design that ends so far from the bound that the envelope may have misled."""

import math

import numpy as np

from pinch.evaluator.calls import Arguments
from pinch.model.channel import waveguide_channels
from pinch.model.design import Design
from pinch.model.waveguide import ratios_of, spaced_positions, split_shares
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.backends.scan_windows import (
    RANDOM_PLACES,
    Scan,
    focused,
    looseness_db,
    usual_scan,
)

SHIFTS, SHIFTED_LINKS = 4, 12_000
USUAL_GAP_DB, RESTARTS_PER_DB = 0.45, 12


def restarts_due(problem: Problem, value: float) -> float:
    """How many a design of this min SNR deserves: more, the further its gap exceeds what the
    bound's own looseness explains. It may be negative.
    """
    if problem.design_error_m:  # the errors explain any gap
        return 0
    gap_db = 10 * math.log10((problem.bound.snr + 1e-300) / (value + 1e-300))
    usual_db = USUAL_GAP_DB if problem.bound.promising is None else USUAL_GAP_DB / 2
    per_db = RESTARTS_PER_DB if problem.scenario.is_line_of_sight else RESTARTS_PER_DB / 2
    return per_db * (gap_db - usual_db - looseness_db(problem) - max(len(problem.users) - 8, 0) / 3)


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
        start = starts.near(problem, problem.bound.promising)
        return start, focused(usual_scan(problem, value, goal, effort), problem, start.positions)
    # Taking the design for worse than it is widens the window.
    scan = usual_scan(
        problem, rng.choice([value, goal]) * rng.random() ** (tried % 3), goal, 9 * effort
    )
    start, scan = _start(problem, best, tried, rng), scan._replace(random_places=RANDOM_PLACES)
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
        return starts.near(problem, starts.beside_random_users(problem, rng))
    for _ in range(SHIFTS):
        best = _best_shift(problem, best, rng)
    return best


def _best_shift(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """The best of many designs in which a row of one waveguide's antennas has moved as one.

    Where antennas stand as close as C2 allows, none can move alone.
    """
    scenario, (guides, antennas) = problem.scenario, design.positions.shape
    count = max(SHIFTED_LINKS // (len(problem.users) * guides * antennas), 1)
    first, last = np.sort(rng.integers(-1, antennas + 1, (2, count, 1, 1)), axis=0)
    in_row = (first <= np.arange(antennas)) & (np.arange(antennas) <= last)
    moves = in_row & (np.arange(guides)[:, None] == rng.integers(guides, size=(count, 1, 1)))
    scales_m = np.geomspace(scenario.wavelength_m / 10, scenario.length_m / 5, count)[:, None, None]
    positions = spaced_positions(
        scenario, design.positions + moves * scales_m * rng.normal(size=(count, 1, 1))
    )
    if scenario.has_sites:
        positions = scenario.site_positions_m[
            np.searchsorted(scenario.site_positions_m[:-1], positions - 1e-9)
        ]
    ratios = ratios_of(scenario, positions, split_shares(scenario, positions))
    channels = waveguide_channels(scenario, problem.links(positions), ratios)
    best = problem.evaluator.at(Arguments(channels, design.beamformer, {})).best()
    return problem.design(starts.near(problem, positions[best]).positions, None, design.beamformer)
