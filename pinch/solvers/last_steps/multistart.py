"""Where no phase matters, the objective is smooth over metres: climb from many random starts."""

import math
from collections.abc import Iterator

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.levels import levels_of, variables_at
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.waveguide import ratios_of, spaced_positions, split_shares
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.solvers.search import LastStep, Search
from pinch.solvers.smooth import SmoothProblem, local_optimum
from pinch.solvers.starts import beside_random_users

# SLSQP's time is cubic in the coordinates, so there are fewer starts beyond the first number.
STARTS, EASY_COORDINATES, MOST_COORDINATES = 12, 40, 160
LOWEST_POWER = 1e-12


class PowerSpace:
    """Designs as points from 0 to 1: the positions, the antennas' shares, the powers of the
    beamformer's entries, the total power on a log scale, and the service's variables.

    What the hardware fixes has no coordinates, and stays as `like` has it.
    """

    def __init__(self, problem: Problem, like: Design) -> None:
        self._problem, self._like, scenario = problem, like, problem.scenario
        is_digital = problem.wiring == Wiring() and problem.fixed_beamformer is None
        self._variables = problem.evaluator.calls.variables
        self._sizes = [
            like.positions.size,
            like.positions.size * (scenario.power_split == "free" and scenario.antennas > 1),
            like.beamformer.size * (is_digital and like.beamformer.size > 1),
            int(not problem.service.full_power),
            len(levels_of(self._variables, like.variables)),
        ]
        self.size = sum(self._sizes)

    def random_point(self, rng: np.random.Generator) -> FloatArray:
        """Antennas near random receivers, with even powers."""
        problem, guides = self._problem, self._problem.scenario.guides
        wanted_m = rng.normal(beside_random_users(problem, rng), problem.scenario.height_m)
        along = (wanted_m - guides.start_m[:, None]) / (guides.end_m - guides.start_m)[:, None]
        others = np.repeat([0.5, 0.5, 1.0, 0.5], self._sizes[1:])
        return np.clip(np.append(along, others), 0, 1)

    def answers(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The service's terms and constraints. The least spacing is left for `design`."""
        problem, calls = self._problem, self._problem.evaluator.calls
        positions, shares, beamformers, variables = self._parts(points)
        ratios = ratios_of(problem.scenario, positions, shares)
        antennas = Ensemble(problem.scenario, positions, ratios, problem.links(positions))
        keywords = problem.evaluator.keywords(variables, antennas)
        given = Arguments(antennas.channels, beamformers, keywords)
        return calls.terms(given), calls.constraints(given)

    def design(self, point: FloatArray) -> Design:
        """That of one point."""
        (positions,), (shares,), (beamformer,), variables = self._parts(point[None])
        positions = spaced_positions(self._problem.scenario, positions)
        chosen = {name: values[0] for name, values in variables.items()}
        return self._problem.design(positions, shares, beamformer, chosen)

    def _parts(
        self, points: FloatArray
    ) -> tuple[FloatArray, FloatArray, ComplexArray, dict[str, FloatArray]]:
        scenario, guides = self._problem.scenario, self._problem.scenario.guides
        along, shares, powers, total, levels = np.split(points, np.cumsum(self._sizes[:-1]), axis=1)
        shape = len(points), *self._like.positions.shape
        lengths_m = (guides.end_m - guides.start_m)[:, None]
        positions = guides.start_m[:, None] + lengths_m * along.reshape(shape)
        order = positions.argsort(axis=-1)
        positions = np.take_along_axis(positions, order, axis=-1)
        if shares.size:
            shares = _adding_to_one(np.take_along_axis(shares.reshape(shape), order, axis=-1))
        else:
            shares = split_shares(scenario, positions)
        beamformers = self._beamformers(powers, total)
        return positions, shares, beamformers, variables_at(self._variables, levels)

    def _beamformers(self, powers: FloatArray, total: FloatArray) -> ComplexArray:
        like = self._like.beamformer.ravel()
        if not powers.size:
            powers = np.tile(np.abs(like) ** 2, (len(powers), 1))
            powers /= powers.sum(axis=1, keepdims=True) + 1e-300
        else:
            powers = _adding_to_one(powers)
        power_w = self._problem.scenario.power_w * (
            LOWEST_POWER ** (1 - total) if total.size else 1
        )
        flat = np.sqrt(power_w * powers) * np.exp(1j * np.angle(like))
        return flat.reshape(len(flat), *self._like.beamformer.shape)


def _smooth_climbs(search: Search) -> Iterator[Design]:
    problem = search.problem
    if problem.scenario.has_sites or not (problem.service.needs and search.may_gain):
        return
    if not problem.backend.ignores_phases(problem):
        return
    space = PowerSpace(problem, search.design)
    if space.size > MOST_COORDINATES:
        return
    smooth = SmoothProblem(space.answers, np.zeros(space.size), np.ones(space.size))
    starts = search.effort.effort * STARTS * min(EASY_COORDINATES / space.size, 1) ** 2
    for _ in range(math.ceil(starts)):
        yield space.design(local_optimum(smooth, space.random_point(search.run.rng), 100))


SMOOTH_MULTISTART = LastStep("restart", _smooth_climbs)


def _adding_to_one(parts: FloatArray) -> FloatArray:
    return (parts + LOWEST_POWER) / (parts + LOWEST_POWER).sum(axis=-1, keepdims=True)
