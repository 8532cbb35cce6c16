"""Climb to a local optimum of smooth terms under smooth constraints, by SciPy's SLSQP."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray

# In units of a constraint's slope: by how much it should hold, and where it needs no more help.
MARGIN, COMFORT = 1e-7, 1e-3


class SmoothProblem(NamedTuple):
    """Raise the sum of each row's least term, over points between `low` and `high`, (size,).

    answers: from points (count, size) to terms (count, rows, T) and constraints (count, C).
    step: of the differences that give the slopes.
    """

    answers: Callable[[FloatArray], tuple[FloatArray, FloatArray]]
    low: FloatArray
    high: FloatArray
    step: float = 1e-7


def local_optimum(problem: SmoothProblem, start: FloatArray, iterations: int = 60) -> FloatArray:
    """The best point found near `start`. If none meets the constraints, the nearest miss."""
    climb = _Climb(problem)
    point = np.clip(start, problem.low, problem.high)
    with np.errstate(all="ignore"):
        if not climb.is_met(point):
            point = climb.toward_feasibility(point, iterations)
        if not climb.is_met(point):
            return point
        point = climb.upward(point, iterations)
        if not climb.is_met(point):  # SLSQP nears a curved constraint from outside
            climb.toward_feasibility(point, iterations, comfort=2 * MARGIN)
    return climb.best


class _Climb:
    """best: of the points so far that met the constraints, that of the highest value."""

    def __init__(self, problem: SmoothProblem) -> None:
        self._problem, self._asked = problem, dict[bytes, FloatArray]()
        self._highest, self.best = -np.inf, problem.low

    def is_met(self, point: FloatArray) -> bool:
        answers = self._answers(point)
        return bool((answers[self._terms :] >= 0).all())

    def toward_feasibility(
        self, start: FloatArray, iterations: int, comfort: float = COMFORT
    ) -> FloatArray:
        """Raise the least constraint, up to `comfort`."""
        units = self._units(start)
        members = np.zeros((len(units), 1))
        members[self._terms :] = 1
        used = np.arange(self._terms, len(units))
        return self._solve(start, used, units[used], members[used], comfort, iterations)

    def upward(self, start: FloatArray, iterations: int) -> FloatArray:
        """Raise the objective, while the constraints hold."""
        units = self._units(start)
        units[: self._terms] = np.median(units[: self._terms])  # terms are compared and added
        members = np.zeros((len(units), self._rows))
        members[: self._terms] = np.repeat(np.eye(self._rows), self._terms // self._rows, axis=0)
        return self._solve(start, np.arange(len(units)), units, members, np.inf, iterations)

    def _solve(
        self,
        start: FloatArray,
        used: Any,
        units: FloatArray,
        members: FloatArray,
        ceiling: float,
        iterations: int,
    ) -> FloatArray:
        """Raise the sum of some levels t, while answers[used] / units >= members @ t."""
        from scipy.optimize import Bounds, minimize

        size, count = len(start), members.shape[1]
        margins = MARGIN * ~members.any(axis=1)

        def slack(z: FloatArray) -> FloatArray:
            levels = np.nan_to_num(self._answers(z[:size])[used] / units, nan=-1e6)
            return np.clip(levels, -1e12, 1e12) - members @ z[size:] - margins

        def slack_slopes(z: FloatArray) -> FloatArray:
            return np.hstack([self._slopes(z[:size])[used] / units[:, None], -members])

        first = np.append(start, np.zeros(count))
        first[size:] = np.where(members > 0, slack(first)[:, None], ceiling).min(axis=0)
        downhill = np.append(np.zeros(size), -np.ones(count))
        low, high = self._problem.low, self._problem.high
        found = minimize(
            lambda z: downhill @ z,
            first,
            jac=lambda z: downhill,
            method="SLSQP",
            bounds=Bounds(np.append(low, [-np.inf] * count), np.append(high, [ceiling] * count)),
            constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
            options={"maxiter": iterations, "ftol": 1e-7},
        ).x[:size]
        return np.clip(found, low, high) if np.isfinite(found).all() else start

    def _answers(self, point: FloatArray) -> FloatArray:
        """The terms and then the constraints at one point."""
        point = np.clip(point, self._problem.low, self._problem.high)
        if (key := point.tobytes()) not in self._asked:
            (terms,), (constraints,) = self._problem.answers(point[None])
            self._rows, self._terms = len(terms), terms.size
            self._asked[key] = np.append(terms, constraints)
            value = np.nan_to_num(terms.min(axis=-1).sum(), nan=-np.inf)
            if (constraints >= 0).all() and value >= self._highest:
                self._highest, self.best = value, point
        return self._asked[key]

    def _slopes(self, point: FloatArray) -> FloatArray:
        """Of each answer in each coordinate, (answers, size), by steps that stay in the box."""
        point, step = np.clip(point, self._problem.low, self._problem.high), self._problem.step
        steps = np.where(point + step > self._problem.high, -step, step)
        terms, constraints = self._problem.answers(np.vstack([point, point + np.diag(steps)]))
        answers = np.hstack([terms.reshape(len(terms), -1), constraints])
        return np.nan_to_num((answers[1:] - answers[0]).T / steps, posinf=0, neginf=0)

    def _units(self, point: FloatArray) -> FloatArray:
        """How much a unit step can change each answer."""
        lengths = np.linalg.norm(self._slopes(point), axis=1)
        sizes = np.abs(np.nan_to_num(self._answers(point), posinf=0, neginf=0))
        return np.where(lengths > 1e-6 * sizes, lengths, np.where(sizes > 0, sizes, 1))
