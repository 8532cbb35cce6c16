"""A design for the disturbances that it will meet."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.services.own.adapter import machinery_of
from pinch.solvers import starts
from pinch.solvers.searches.averaging import averaged
from pinch.validation import flag, number, whole_number


@dataclass(frozen=True, kw_only=True)
class Robust(Scheme):
    """Keeps the candidate with the best mean rate on `draws` draws of the scheme's own.

    The solver gives Proposed's design, Single's, and designs for the mean signal under a few
    multiples of the position error: `error_m`, or the scenario's. With `averages`, a search over
    sampled disturbances adds more for broadcast.
    """

    label: str = "Robust"
    error_m: float | None = None
    draws: int = 200
    averages: bool = True
    version: ClassVar[int] = 2

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, high=100_000)
        flag("averages", self.averages)
        if self.error_m is not None:
            number("error_m", self.error_m, 0)

    def as_of(self, version: int) -> Scheme | None:
        return replace(self, averages=False) if version == 1 else super().as_of(version)

    def kernels(self, service: Service) -> Sequence[str]:
        return ["robust"] if self.averages and "broadcast" in machinery_of(service).kernels else []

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
        expected, service = self._expected(problem), problem.machinery
        if not expected.scenario.is_disturbed:
            return designs[0]

        @cache
        def mean_score(design: Design) -> tuple[float, float]:
            """Fewer outages come first."""
            scores = expected.disturbed(design, self.draws, judging).score
            met = scores[~np.isnan(scores)]
            return len(met), service.metric.sign * float(met.mean()) if len(met) else 0.0

        judging, candidates = deepcopy(rng), [starts.with_all_antennas(problem, d) for d in designs]
        if self._samples(problem) and service.search == "broadcast":
            rng = np.random.default_rng(rng.integers(2**63))  # apart from the draws that judge
            begun = (
                max(candidates[:-1] or candidates, key=mean_score),
                candidates[-1],
                candidates[-1],
            )
            candidates += averaged(expected, begun, rng)
            if expected.scenario.adaptive_beamformer:
                # A beamformer that adapts has use for every waveguide, so keep them all fed.
                even = np.full(
                    len(designs[0].beamformer), len(designs[0].beamformer) ** -0.5, complex
                )
                candidates += averaged(replace(expected, fixed_beamformer=even), begun[:2], rng)
        return max(candidates, key=mean_score)

    def _expected(self, problem: Problem) -> Problem:
        if self.error_m is None:
            return problem
        return replace(problem, scenario=problem.scenario.changed(position_error_m=self.error_m))

    def _samples(self, problem: Problem) -> bool:
        return self.averages and self._expected(problem).scenario.is_disturbed
