"""The element-wise step for several streams, by weighted MMSE.

With the receivers u and the weights c held, the best precoder leaves the cost
tr(T^H (I + B B^H)^-1 T). B, (K, N), is the channels scaled by sqrt(c) u over the noise that the
receivers let in, and T, (K, G), is sqrt(c) in each user's stream. One waveguide is one column b,
so a place gains |T^H A^-1 b|^2 / (1 + b^H A^-1 b), where A leaves that column out.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.sight import NUMBERS_AT_ONCE
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.moves import columns_with, links_along, move_to_best

# Under a minimum, users this far above their pool's weakest, in nepers of SINR, count 1 / e.
SOFTNESS = 0.1
KEPT_PARTS = 8


def to_best_place(
    problem: Problem, design: Design, n: int, m: int, grid: FloatArray, run: Run
) -> Design:
    """The design with antenna m of waveguide n at the grid's best point, in metres."""
    service, channels = problem.service, problem.channels(design)
    group, users = service.stream_of(len(channels)), np.arange(len(channels))
    received = channels @ design.beamformer.conj()
    receivers = received[users, group].conj() / (1 + (np.abs(received) ** 2).sum(axis=1))
    roots = np.sqrt(_weights(problem, design))
    scale = roots * receivers
    scale *= np.sqrt(problem.scenario.power_w / ((np.abs(scale) ** 2).sum() + 1e-300))
    others = np.delete(channels, n, axis=1) * scale[:, None]
    inverse = np.linalg.inv(np.eye(len(users)) + others @ others.conj().T)
    wants = roots[:, None] * (group[:, None] == np.arange(group.max() + 1))
    gains = np.empty(len(grid))
    for part, links in _tabulated(problem, n, grid, run):
        columns = columns_with(problem, design, n, m, grid[part], links) * scale
        whitened = columns @ inverse.T
        spread = 1 + (columns.conj() * whitened).sum(axis=1).real
        gains[part] = (np.abs(whitened @ wants) ** 2).sum(axis=1) / spread
    return move_to_best(problem, design, n, m, grid, gains)


def _tabulated(problem: Problem, n: int, grid: FloatArray, run: Run) -> Iterable[tuple[slice, Any]]:
    """Parts of the grid with their links, which are kept for the next antenna if they are few."""
    if run.memory.get("tabulated") == n:
        return run.memory["links"]
    step = max(NUMBERS_AT_ONCE // len(problem.users), 1)
    parts = (slice(first, first + step) for first in range(0, len(grid), step))
    found = ((part, links_along(problem, n, grid[part])) for part in parts)
    if len(grid) > KEPT_PARTS * step:
        return found
    run.memory.update(tabulated=n, links=list(found))
    return run.memory["links"]


def _weights(problem: Problem, design: Design) -> FloatArray:
    """c = (1 + SINR) times the objective's slope in the user's rate."""
    service = problem.service
    sinr, group = problem.snr(design), service.stream_of(len(problem.users))
    pools = group if service.sums else np.zeros_like(group)
    lowest = np.array([sinr[pools == pool].min() for pool in pools])
    slopes = ((lowest + 1e-300) / (sinr + 1e-300)) ** (1 / SOFTNESS)
    if not service.sums:  # a stream's multiplier is about in proportion to the power that it takes
        slopes *= (np.abs(design.beamformer) ** 2).sum(axis=0)[group] + 1e-300
    return np.asarray((1 + sinr) * slopes / np.bincount(pools, slopes)[pools])
