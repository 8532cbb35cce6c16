"""Tune a design's beamformer and variables for a whole band, with its antennas where they are.

The climb sees a sample of the frequencies. What the sample gets wrong is measured on all of them
and added to its answers, so that a constraint which holds in the climb holds when it is judged.
"""

from dataclasses import replace

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.levels import count_of, levels_of, variables_at
from pinch.model.band import drawn_offsets
from pinch.model.design import Design
from pinch.model.sight import NUMBERS_AT_ONCE
from pinch.problem import Problem
from pinch.solvers.beam_space import BeamSpace
from pinch.solvers.smooth import SmoothProblem, local_optimum

SAMPLED_FREQUENCIES = 160
MOST_ROUNDS, FIRST_ITERATIONS, LATER_ITERATIONS = 6, 40, 12
# The sample is right enough once a round changes its error by less than this part of an answer.
SETTLED = 2e-3


def mend_for_band(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """A design for the carrier meets its constraints only just, so that any band breaks them.

    Its beamformer and variables are then tuned again. Other designs stay as they are.
    """
    if problem.narrowband is problem or not problem.service.has_constraints:
        return design
    if problem.backend.has_slots:  # which divide their time for the band themselves
        return design
    fixed = _with_allocation(problem, design)
    if problem.evaluate(fixed).is_met or not problem.narrowband.evaluate(design).is_met:
        return fixed
    return max(fixed, tune_for_band(problem, fixed, rng), key=problem.value)


def tune_for_band(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """The same antennas, with the one beamformer and the variables that suit the band best."""
    band = _SampledBand(problem, design, rng)
    point, best, highest = band.start, None, -np.inf
    errors, margins = band.errors(point), 0.0
    for rounds in range(MOST_ROUNDS):
        iterations = LATER_ITERATIONS if rounds else FIRST_ITERATIONS
        point = local_optimum(band.corrected(errors, margins), point, iterations)
        was_reached = (band.corrected(errors, 0.0).answers(point[None])[1] >= 0).all()
        before, errors = errors, band.errors(point)
        terms, constraints = (one[0] for one in band.corrected(errors, 0.0).answers(point[None]))
        drift = [np.abs(now - then) for now, then in zip(errors, before, strict=True)]
        is_met = (constraints >= 0).all()
        if is_met and (value := terms.min(axis=-1).sum()) > highest:
            best, highest = point, value
        is_settled = all(map(_is_small, drift, band.sizes(point)))
        is_hopeless = not was_reached and (constraints < -2 * drift[1]).any()
        if is_hopeless or (is_met and (is_settled or rounds >= 2)):
            break
        # The next round moves less, and so will its error. Allow for a growing part of this one's.
        margins = 0.1 * 2**rounds * drift[1]
    return band.design(point if best is None else best)


def _is_small(drift: FloatArray, size: float) -> bool:
    return bool((drift <= SETTLED * size).all())


def _with_allocation(problem: Problem, design: Design) -> Design:
    """With what the service derives at the carrier among its variables, so that it can be tuned."""
    service, channels = problem.service, problem.channels(design)
    if not (names := service._allocation_variables(problem)):
        return design
    allocation = service._allocation(problem, channels, design.beamformer, **design.variables)
    return replace(design, variables={**design.variables, **{n: allocation[n] for n in names}})


class _SampledBand:
    """A point is one of a `BeamSpace`, followed by the levels of the design's variables."""

    def __init__(self, problem: Problem, design: Design, rng: np.random.Generator) -> None:
        self._problem, self._design = problem, design
        self._evaluator, self._ensemble = problem.evaluator, problem.ensemble(design)
        count = self._ensemble.frequency_count()
        if count <= SAMPLED_FREQUENCIES:
            self._links = np.concatenate(list(self._ensemble.over_band(count)))
        else:
            self._links = self._ensemble.at_frequencies(drawn_offsets(SAMPLED_FREQUENCIES, rng))
        self._channels = self._links.sum(axis=-1)
        self._beams = BeamSpace(problem, design.beamformer, self._ensemble.channels, self._channels)
        known = {
            **problem.service.variables(problem),
            **problem.service._allocation_variables(problem),
        }
        self._variables = {name: one for name, one in known.items() if name in design.variables}
        self.start = np.append(self._beams.start, levels_of(self._variables, design.variables))

    def design(self, point: FloatArray) -> Design:
        """The design at a point."""
        beamformers, variables = self._parts(point[None])
        beamformer = self._problem.service.allowed(self._problem, beamformers[0])
        chosen = {name: values[0] for name, values in variables.items()}
        return Design(self._design.positions, self._design.power_ratios, beamformer, chosen)

    def errors(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The true means of the terms and of the constraints, less the sample's."""
        given = self._evaluator.calls.pick(self._arguments(point[None]), 0)
        terms, constraints, _ = self._evaluator.band_means(self._ensemble, given)
        sampled = self._sampled_means(point[None])
        return terms - sampled[0][0], constraints - sampled[1][0]

    def sizes(self, point: FloatArray) -> tuple[float, float]:
        """A typical size of a term, and of a constraint."""
        terms = np.abs(self._sampled_means(point[None])[0]).min()
        return float(terms), float(self._evaluator.constraint_scales.min(initial=np.inf)) / 10

    def corrected(
        self, errors: tuple[FloatArray, FloatArray], margins: FloatArray | float
    ) -> SmoothProblem:
        """The sample with these errors added, and with constraints that ask for these margins."""

        def answers(points: FloatArray) -> tuple[FloatArray, FloatArray]:
            terms, constraints = self._sampled_means(points)
            return terms + errors[0], constraints + errors[1] - margins

        levels = count_of(self._variables)
        low, high = (
            np.append(self._beams.low, [0] * levels),
            np.append(self._beams.high, [1] * levels),
        )
        return SmoothProblem(
            answers, low, high, max(1e-7, self._evaluator.calls.conduct.rounding**0.5)
        )

    def _parts(self, points: FloatArray) -> tuple[np.ndarray, dict[str, FloatArray]]:
        size = len(self._beams.start)
        return self._beams.beamformers(points[:, :size]), variables_at(
            self._variables, points[:, size:]
        )

    def _arguments(self, points: FloatArray) -> Arguments:
        """The points' designs at the carrier, with their allocations held."""
        beamformers, variables = self._parts(points)
        channels = np.broadcast_to(
            self._ensemble.channels, (len(points), *self._channels.shape[1:])
        )
        keywords = self._evaluator.keywords(variables, self._ensemble)
        keywords |= self._evaluator.allocation(channels, beamformers, variables)
        return Arguments(channels, beamformers, keywords)

    def _sampled_means(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Terms (count, rows, T) and constraints (count, C), for some points at a time."""
        calls, frequencies = self._evaluator.calls, len(self._links)
        step = max(NUMBERS_AT_ONCE // self._links.size, 1)
        terms: list[FloatArray] = []
        constraints: list[FloatArray] = []
        for some in np.split(points, range(step, len(points), step)):
            given = calls.pick(self._arguments(some), np.repeat(np.arange(len(some)), frequencies))
            given = given._replace(channels=np.tile(self._channels, (len(some), 1, 1)))
            if "links" in given.keywords:
                given = self._evaluator.at_frequencies(
                    given, np.tile(self._links, (len(some), 1, 1, 1))
                )
            for means, each in (
                (terms, calls.terms(given)),
                (constraints, calls.constraints(given)),
            ):
                means.append(each.reshape(len(some), frequencies, *each.shape[1:]).mean(axis=1))
        return np.concatenate(terms), np.concatenate(constraints)
