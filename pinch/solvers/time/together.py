"""Tune the beamformers of all of a service's own slots together, with its variables.

Where a constraint or a minimum ties the slots, no slot can gain alone. This climb shifts power and
time between them. It sees a sample of any frequencies and draws. What the sample gets wrong of the
constraints is measured on all of them, and made up for in the next climb.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.levels import levels_of, variables_at
from pinch.evaluator.risk import Risk
from pinch.model.band import drawn_offsets
from pinch.model.design import Design
from pinch.slots import SlottedProblem
from pinch.solvers.beam_space import BeamSpace
from pinch.solvers.smooth import SmoothProblem, local_optimum

# Beyond this many coordinates SLSQP takes minutes, and the variables climb alone.
MOST_COORDINATES = 300
CASES, CHECKING_DRAWS, ROUNDS = 64, 1000, 4
# Constraints must hold on the checking draws with this many standard errors to spare.
CAUTION = 1.0


def tuned_together(
    problem: SlottedProblem, design: Design, rng: np.random.Generator, risk: Risk | None = None
) -> Design:
    """With the same antennas. It is at least as good, in the planned room or under the risk."""
    climb = _Climb(problem, design, risk if problem.scenario.is_disturbed else None, rng)
    point, best, errors = climb.start, (climb.rank(design), design), np.zeros(1)
    for _ in range(ROUNDS if len(point) else 0):
        point = local_optimum(climb.corrected(errors), point)
        found = climb.design_at(point)
        best = max(best, (climb.rank(found), found), key=lambda one: one[0])
        if climb.is_exact or not problem.service.has_constraints:
            break
        errors = climb.errors(point)
    return best[1]


class _Climb:
    """A point has each slot's point in its `BeamSpace`, and then the variables' levels."""

    def __init__(
        self, problem: SlottedProblem, design: Design, risk: Risk | None, rng: np.random.Generator
    ) -> None:
        self._problem, self._design, self._risk = problem, design, risk
        self._calls, self._seed = problem.evaluator.calls, int(rng.integers(2**63))
        self.is_exact = risk is None and not problem.scenario.bandwidth_hz
        self._channels, self._needs = self._cases(rng)
        slots = zip(
            design.beamformer, problem.channels(design), self._channels.swapaxes(0, 1), strict=True
        )
        self._spaces = [BeamSpace(problem, *slot) for slot in slots]
        if sum(len(space.start) for space in self._spaces) > MOST_COORDINATES:
            self._spaces = []
        levels = levels_of(self._calls.variables, design.variables)
        self.start = np.concatenate([*(space.start for space in self._spaces), levels])
        self._low = np.concatenate([*(space.low for space in self._spaces), 0 * levels])
        self._high = np.concatenate([*(space.high for space in self._spaces), 0 * levels + 1])

    def corrected(self, errors: FloatArray) -> SmoothProblem:
        """With these errors added to the sample's constraints."""

        def answers(points: FloatArray) -> tuple[FloatArray, FloatArray]:
            terms, constraints = self._answers(points)
            return terms, constraints + errors

        return SmoothProblem(answers, self._low, self._high)

    def errors(self, point: FloatArray) -> FloatArray:
        """The true constraints less the sample's, with a little to spare."""
        errors = self._truth(self.design_at(point))[1] - self._answers(point[None])[1][0]
        return errors - 0.05 * np.abs(errors)

    def rank(self, design: Design) -> tuple[float, float]:
        """To order designs by: first by what their constraints lack, and then by their merit."""
        if self._risk is None:
            return 0.0, self._problem.value(design)
        merit, slack = self._truth(design)
        return float(slack.min(initial=0)), merit

    def design_at(self, point: FloatArray) -> Design:
        beamformers, variables = self._parts(point[None])
        own = {name: values[0] for name, values in variables.items()}
        return replace(self._design, beamformer=beamformers[0], variables=own)

    def _cases(self, rng: np.random.Generator) -> tuple[ComplexArray, Mapping[str, Any]]:
        """The sample's channels, (cases, T, K, N), and what else the service needs in them."""
        problem, planned = self._problem, self._problem.ensemble(self._design)
        rooms = [planned]
        if self._risk is not None:
            rooms = [
                one for some in problem._drawn(self._design, CASES, rng) for one in some.cases()
            ]
        links = np.array([room.links for room in rooms])
        if planned.has_band:
            offsets = np.array_split(rng.permutation(drawn_offsets(CASES, rng)), len(rooms))
            links = np.concatenate(
                [room.at_frequencies(own) for room, own in zip(rooms, offsets, strict=True)]
            )
        known = {"links": links, "positions": np.tile(planned.positions, (len(links), 1, 1, 1))}
        return links.sum(axis=-1), {name: known[name] for name in problem.service.needs}

    def _parts(self, points: FloatArray) -> tuple[ComplexArray, dict[str, FloatArray]]:
        """Each point's beamformers, (count, T, N[, G]), and its variables."""
        *own, levels = np.split(
            points, np.cumsum([len(one.start) for one in self._spaces], dtype=int), axis=1
        )
        beamformers = np.repeat(self._design.beamformer[None], len(points), axis=0)
        for t, (space, coordinates) in enumerate(zip(self._spaces, own, strict=True)):
            beamformers[:, t] = space.beamformers(coordinates)
        return beamformers, variables_at(self._calls.variables, levels)

    def _answers(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Terms (count, rows, T) and constraints (count, C), pooled over the sample."""
        (beamformers, variables), cases = self._parts(points), len(self._channels)
        point, case = np.indices((len(points), cases)).reshape(2, -1)
        keywords = {name: values[point] for name, values in variables.items()}
        keywords |= {name: values[case] for name, values in self._needs.items()}
        given = Arguments(self._channels[case], beamformers[point], keywords)
        terms, constraints = (
            one.reshape(len(points), cases, *one.shape[1:])
            for one in (self._calls.terms(given), self._calls.constraints(given))
        )
        if self._risk is None:
            return terms.mean(axis=1), constraints.mean(axis=1)
        values = terms.min(axis=-1).sum(axis=-1)[..., None, None]
        if self._risk.share is None:
            return values.mean(axis=1), constraints.mean(axis=1)
        # The mean of the worst draws is smoother than their quantile.
        worst = max(int(2 * self._risk.share * cases), 2)
        if constraints.size:
            constraints = self._relative(constraints).min(axis=-1, keepdims=True)
        return tuple(np.sort(one, axis=1)[:, :worst].mean(axis=1) for one in (values, constraints))

    def _truth(self, design: Design) -> tuple[float, FloatArray]:
        """Its merit and its pooled constraints, on the whole band or on many draws."""
        problem, risk = self._problem, self._risk
        if risk is None:
            given = problem.arguments(design)
            own = self._calls.pick(given, 0)
            return 0.0, problem.evaluator.band_means(problem.ensemble(design), own)[1]
        draws = CHECKING_DRAWS // (8 if problem.scenario.bandwidth_hz else 1)
        drawn = problem.in_draws(design, draws, self._seed)
        merit = problem.service.metric.sign * risk.verdict(problem.evaluator, drawn).score
        if not problem.service.has_constraints:
            return merit, np.zeros(0)
        constraints = drawn.constraints if risk.share is None else self._relative(drawn.constraints)
        return merit, risk.slack(constraints, CAUTION)

    def _relative(self, constraints: FloatArray) -> FloatArray:
        return constraints / self._problem.evaluator.constraint_scales
