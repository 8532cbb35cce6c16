"""A design for the disturbances and the band that it will meet."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import ClassVar

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.solvers import starts
from pinch.solvers.averaging import averaged
from pinch.solvers.backends.choice import backend_of
from pinch.solvers.band_tuning import mend_for_band, tune_for_band
from pinch.solvers.base import Run
from pinch.validation import flag, number, whole_number

ROUGH_FREQUENCIES = 47  # for choosing among designs whose every frequency needs a precoder


@dataclass(frozen=True, kw_only=True)
class Robust(Scheme):
    """Keeps the candidate with the best mean rate on `draws` draws of the scheme's own.

    The solver gives Proposed's design, Single's, and designs for the mean signal under a few
    multiples of the position error: `error_m`, or the scenario's. With `averages`, a search over
    sampled disturbances and frequencies adds more for broadcast. Over a band, other services
    also get designs with their antennas close together, and a beamformer for the whole band.
    """

    label: str = "Robust"
    error_m: float | None = None
    draws: int = 200
    averages: bool = True
    version: ClassVar[int] = 3

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, high=100_000)
        flag("averages", self.averages)
        if self.error_m is not None:
            number("error_m", self.error_m, 0)

    def as_of(self, version: int) -> Scheme | None:
        """Version 2 drew larger samples, for designs of the same quality."""
        earlier = {1: replace(self, averages=False), 2: self}
        return earlier.get(version) or super().as_of(version)

    def kernels(self, service: Service) -> Sequence[str]:
        broadcasts = backend_of(service).name == "broadcast" or service.moves_between_users
        return ["robust"] if self.averages and broadcasts else []

    def searches(self, problem: Problem) -> Sequence[Problem]:
        scenario, error_m = problem.scenario, self._expected(problem).scenario.position_error_m
        multiples = (0.6, 1.0, 1.5) if error_m else ()
        found = [problem, *(replace(problem, design_error_m=m * error_m) for m in multiples)]
        if self._samples(problem) and scenario.antennas > 1:
            found.append(replace(problem, scenario=scenario.changed(antennas=1)))
        return found

    def finish(
        self, problem: Problem, designs: Sequence[Design], rng: np.random.Generator
    ) -> Design:
        if (simpler := problem.equivalent) is not None:
            design = self.finish(simpler, designs, deepcopy(rng))
            is_answer = problem.is_answered_by_equivalent(problem.arguments(design))[0]
            if is_answer and not np.isnan(self._outages(problem, design, rng)).any():
                return design
        expected = self._expected(problem)
        scenario = expected.scenario
        if not (scenario.is_disturbed or scenario.bandwidth_hz):
            return designs[0]
        draws = self.draws if scenario.is_disturbed else 1
        merit = cache(partial(self._merit, expected, deepcopy(rng)))

        def best(designs: Sequence[Design], count: int = 1) -> list[Design]:
            """Only those that lead on the first quarter of the draws meet them all."""
            leading = sorted(designs, key=partial(merit, draws // 4 + 1))[-count - 1 :]
            return sorted(leading, key=partial(merit, draws))[-count:]

        candidates = [starts.with_all_antennas(problem.narrowband, one) for one in designs]
        rng = np.random.default_rng(rng.integers(2**63))  # apart from the draws that judge
        if self._samples(problem) and problem.backend.name == "broadcast":
            first = best(candidates[:-1])[0] if len(candidates) > 2 else candidates[0]
            begun = first, candidates[-1], candidates[-1]
            if not scenario.adaptive_beamformer or scenario.waveguides == 1:
                return best(candidates + averaged(expected, begun, rng))[0]
            # A beamformer that adapts has use for every waveguide, so keep them all fed.
            even = np.full(scenario.waveguides, scenario.waveguides**-0.5, complex)
            candidates += averaged(expected, begun[1:2], rng)
            candidates += averaged(replace(expected, fixed_beamformer=even), begun[:2], rng)
        elif self._samples(problem) and scenario.bandwidth_hz:
            candidates += _compact(problem.narrowband, candidates, rng)
            if problem.service._precodes and not problem.backend.has_slots:
                tuned = mend_for_band if scenario.adaptive_beamformer else tune_for_band
                candidates += [tuned(problem, one, rng) for one in best(candidates, 2)]
        return best(candidates)[0]

    def _merit(
        self, expected: Problem, rng: np.random.Generator, draws: int, design: Design
    ) -> tuple[float, float]:
        """Fewer outages come first, and then the mean score."""
        scenario = expected.scenario
        if not scenario.is_disturbed:
            most = ROUGH_FREQUENCIES if scenario.adaptive_beamformer else None
            return 0, float(expected.evaluate(design, most_frequencies=most).rank)
        draws = draws // 10 + 1 if scenario.bandwidth_hz else draws
        scores = expected.disturbed(design, draws, rng).score
        met = scores[~np.isnan(scores)]
        return len(met), expected.service.metric.sign * float(met.mean()) if len(met) else 0.0

    def _outages(self, problem: Problem, design: Design, rng: np.random.Generator) -> np.ndarray:
        """Scores on a few draws, which are NaN where the design breaks a constraint."""
        return self._expected(problem).disturbed(design, self.draws // 10 + 1, rng).score

    def _expected(self, problem: Problem) -> Problem:
        if self.error_m is None:
            return problem
        return replace(problem, scenario=problem.scenario.changed(position_error_m=self.error_m))

    def _samples(self, problem: Problem) -> bool:
        scenario = self._expected(problem).scenario
        return self.averages and (scenario.is_disturbed or bool(scenario.bandwidth_hz))


def _compact(problem: Problem, designs: Sequence[Design], rng: np.random.Generator) -> list[Design]:
    """Each waveguide's antennas side by side at its strongest, where a band cannot part them."""
    found, backend = [], problem.backend
    for design in designs if problem.scenario.antennas > 1 else ():
        rows = np.arange(len(design.positions))
        centres_m = design.positions[rows, design.power_ratios.argmax(axis=1), None]
        served = np.abs(problem.links(centres_m))[..., 0].argmax(axis=0)
        start = starts.clustered(problem, served, centres_m)
        start = backend.improve_beamformer(problem, start, Run(rng), 2)
        found.append(backend.improve_power(problem, start, Run(rng)))
    return found
