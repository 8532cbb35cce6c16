"""Find one layout, with one set of shares, for many placements of the users.

A mean over placements has no use for exact phases, and so no slopes worth following. Random
layouts race instead: many on a few placements, and the best of them on ever more.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.scenario import Scenario
from pinch.model.waveguide import split_shares
from pinch.solvers.starts import valid_layout

# Each heat of a race: how many layouts run in it, and on what part of the placements.
HEATS = (160, 1 / 64), (24, 1 / 8), (5, 1.0)
# The rounds with new layouts for each waveguide. Then those with nudges, as parts of its length.
FRESH_ROUNDS, NUDGES = 2, (0.1, 0.04, 0.015)
STARTS = 3


class Layouts(NamedTuple):
    """positions in metres and shares q, each (count, N, M)."""

    positions: FloatArray
    shares: FloatArray

    def pick(self, index: Sequence[int] | IntArray) -> "Layouts":
        return Layouts(self.positions[index], self.shares[index])


# The mean merit of each layout, (count,), on a random part of the placements.
Judge = Callable[[Layouts, float], FloatArray]


def best_layout(scenario: Scenario, judge: Judge, rng: np.random.Generator) -> Layouts:
    """The winner, as the only one of its `Layouts`."""
    winners = [_from_a_random_start(scenario, judge, rng) for _ in range(STARTS)]
    finalists = Layouts(*np.concatenate(winners, axis=1))
    return finalists.pick([int(judge(finalists, 1.0).argmax())])


def _from_a_random_start(scenario: Scenario, judge: Judge, rng: np.random.Generator) -> Layouts:
    count, guides = HEATS[0][0], scenario.waveguides
    kinds = [_random_rows(scenario, n, count, rng) for n in range(guides)]
    best = _race(_valid(scenario, Layouts(*np.stack(kinds, axis=2))), judge)
    for nudge in [None] * FRESH_ROUNDS + [*NUDGES]:
        for n in rng.permutation(guides):
            rivals = best.pick(np.zeros(count, int))
            if nudge is None:
                rows = _random_rows(scenario, n, count, rng)
            else:
                rows = _nudged_rows(scenario, rivals, n, nudge, rng)
            rivals.positions[1:, n], rivals.shares[1:, n] = rows[:, 1:]
            best = _race(_valid(scenario, rivals), judge)
    return best


def _race(layouts: Layouts, judge: Judge) -> Layouts:
    """The first is the holder, which runs in every heat."""
    for (_, part), (kept, _) in pairwise(HEATS):
        rivals = 1 + np.argsort(-judge(layouts, part)[1:], kind="stable")
        layouts = layouts.pick(np.append(0, rivals[: kept - 1]))
    return layouts.pick([int(judge(layouts, HEATS[-1][1]).argmax())])


def _random_rows(scenario: Scenario, n: int, count: int, rng: np.random.Generator) -> FloatArray:
    """Positions and shares on waveguide n, (2, count, M): from a tight cluster to a wide spread,
    and with some or all of the antennas on.
    """
    antennas, start_m, end_m = (
        scenario.antennas,
        scenario.guides.start_m[n],
        scenario.guides.end_m[n],
    )
    tight_m = scenario.spacing_m * antennas
    widths_m = np.where(rng.random((count, 1)) < 0.4, 3 * tight_m, end_m - start_m) * rng.random(
        (count, 1)
    )
    offsets = rng.random((count, antennas)) - 0.5
    positions = rng.uniform(start_m, end_m, (count, 1)) + widths_m * offsets
    are_on = rng.random((count, antennas)).argsort() < rng.integers(1, antennas + 1, (count, 1))
    return np.array([positions, are_on])


def _nudged_rows(
    scenario: Scenario, layouts: Layouts, n: int, nudge: float, rng: np.random.Generator
) -> FloatArray:
    """The same near those of the layouts. Half move as one, which keeps a cluster's gaps."""
    positions, shares = layouts.positions[:, n], layouts.shares[:, n]
    steps = rng.normal(size=positions.shape)
    steps[::2] = steps[::2, :1]
    length_m = scenario.guides.end_m[n] - scenario.guides.start_m[n]
    factors = np.exp(0.3 * rng.normal(size=shares.shape))
    return np.array([positions + nudge * length_m * steps, shares * factors])


def _valid(scenario: Scenario, layouts: Layouts) -> Layouts:
    order = layouts.positions.argsort(axis=-1)
    shares = np.take_along_axis(layouts.shares, order, axis=-1)
    positions = np.array([valid_layout(scenario, one) for one in layouts.positions])
    if scenario.power_split != "free":
        return Layouts(positions, split_shares(scenario, positions, shares))
    return Layouts(positions, shares / shares.sum(axis=-1, keepdims=True))
