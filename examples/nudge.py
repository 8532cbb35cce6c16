"""A solver of one's own: nudge one antenna at a time, and keep what helps."""

from dataclasses import dataclass

import numpy as np

import pinch


@dataclass(frozen=True)
class Nudge(pinch.Solver):
    tries: int = 300

    def solve(self, problem: pinch.Problem, run: pinch.Run) -> pinch.Design:
        scenario = problem.scenario
        row = np.arange(scenario.antennas) * 4 * scenario.spacing_m
        best = problem.design(np.tile(row, (scenario.waveguides, 1)))
        for _ in range(self.tries if problem.fixed_positions is None else 0):
            positions = best.positions.copy()
            positions.flat[run.rng.integers(positions.size)] += run.rng.normal(0, 0.01)
            moved = problem.design(np.sort(positions))
            if not problem.violations(moved) and problem.value(moved) > problem.value(best):
                best = moved
            run.trace.append(problem.value(best))
        return best

    def check(self, problem: pinch.Problem) -> None:
        if problem.scenario.has_sites:
            raise self.refuse("discrete sites")
