"""Which stretches of the waveguides a search looks at."""

import math
from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.problem import Problem

TABLE_BYTES = 256 * 2**20
CHUNK_BYTES_PER_USER = 260
RANDOM_PLACES = 8


class Scan(NamedTuple):
    """Where the broadcast kernel looks.

    envelope: how promising each place is, (N, points). depth, breadth, chunks: its `Window` on it.
    random_places: how many that no scan suggested, such as a shadow's edge, join each shortlist.
    goal: the min SNR at which the search stops, which also sets how far it wanders.
    """

    envelope: FloatArray
    depth: float
    breadth: float
    chunks: int
    random_places: int
    goal: float


def most_chunks(problem: Problem) -> int:
    """How many chunks of 128 points a scan's table may hold for each waveguide."""
    return TABLE_BYTES // (CHUNK_BYTES_PER_USER * problem.scenario.ports * (len(problem.users) + 4))


def looseness_db(problem: Problem) -> float:
    """By how much a bound flatters several paths, as they never all agree in phase."""
    if problem.scenario.is_line_of_sight:
        return 0.0
    if "looseness_db" not in problem.memory:
        table = problem.path_table
        sizes = np.abs(table.strength[..., 0]) / np.sqrt(table.squared_length[..., 0])
        ratio = table.ceilings.sum() / 3 / (np.linalg.norm(sizes, axis=-1).sum() + 1e-300)
        problem.memory["looseness_db"] = 20 * math.log10(max(ratio, 1))
    return problem.memory["looseness_db"]


def usual_scan(problem: Problem, value: float, goal: float, effort: float) -> Scan:
    """Where the bound's envelope is high, for a design that has reached `value`."""
    scenario, users = problem.scenario, len(problem.users)
    # An antenna where the envelope is lower than the design's own shortfall rarely helps.
    depth = 0.994 * (value / (problem.bound.envelope_snr + 1e-300)) ** 0.35
    # Many antennas can share the users out among the envelope's peaks, so the highest
    # stretches do. A few must compromise between users, anywhere in the window.
    breadth = 1 + (12 / (scenario.waveguides * scenario.antennas)) ** 4
    # With more users, places where all phases agree are rarer.
    chunks = min(max(7 * users, 48), 192) * math.sqrt(max(effort, 1))
    fitting = most_chunks(problem)
    is_smooth = not scenario.obstacles and scenario.guides.are_fed_at_starts
    random_places = 0 if is_smooth else RANDOM_PLACES
    return Scan(
        problem.bound.envelope, depth, breadth, min(int(chunks), fitting), random_places, goal
    )


def focused(scan: Scan, problem: Problem, positions_m: FloatArray) -> Scan:
    """The same, but on the stretches nearest to these positions, (N, M)."""
    guides = problem.scenario.guides
    along = (positions_m - guides.start_m[:, None]) / (guides.end_m - guides.start_m)[:, None]
    distance = np.abs(np.linspace(0, 1, 1024) - along[..., None]).min(axis=1)
    return scan._replace(envelope=1 - distance, depth=0.0, breadth=1.0, chunks=scan.chunks // 4 + 1)


def best_user_envelope(problem: Problem) -> FloatArray:
    """How near each place comes to being the best for some user, from 0 to 1; (N, points).

    In the line of sight shadows are left out, as the grid could miss the gaps between them.
    """
    scenario, guides = problem.scenario, problem.scenario.guides
    ceilings = None if scenario.is_line_of_sight else problem.path_table.ceilings
    points = 129 if ceilings is None else ceilings.shape[2]
    grid_m = np.linspace(guides.start_m, guides.end_m, points, axis=1)
    in_the_air = 1 / problem.sight.geometry(grid_m)[1] if ceilings is None else ceilings
    guided = np.exp(-scenario.attenuation_per_m * guides.ports.guided_m(grid_m))
    amplitudes = guides.ports.of_antennas(in_the_air) * guided * guides.ports.reach(grid_m)
    relative = amplitudes / (amplitudes.max(axis=2, keepdims=True) + 1e-300)
    return np.ascontiguousarray(relative.max(axis=0))
