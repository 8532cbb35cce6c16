"""The backend of NOMA. The kernel finds the best shares by formula, so it moves only the beam."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.problem import Problem
from pinch.services.allocation import MARGIN, NATS
from pinch.solvers.backends.base import Simpler
from pinch.solvers.backends.streams import StreamBackend, at_full_power


class NomaBackend(StreamBackend):
    """A state ends with the real and the imaginary parts of each radio chain's feed."""

    def sharing(self, problem: Problem) -> str:
        return "SUPERPOSED"

    def sinr_floors(self, problem: Problem) -> FloatArray:
        return np.expm1(NATS * MARGIN * problem.service._objective(problem).floors)

    def precoder_state(self, problem: Problem, given: Arguments) -> FloatArray:
        feeds = given.beamformer.conj() / problem.scenario.power_w**0.5
        if problem.wiring.chain > 1:  # the shifters have the phases
            feeds = np.abs(feeds[:: problem.wiring.chain]) + 0j
        return np.append(feeds.real, feeds.imag)

    def beamformer_of(
        self, problem: Problem, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        return at_full_power(problem, feeds)[..., 0]

    def usual_gap(self, problem: Problem) -> float:
        return 0.0 if problem.service.sums else super().usual_gap(problem)

    def simpler_problems(self, problem: Problem) -> Iterator[Simpler]:
        """With floors, the fairest design; without, a sum rate serves one user alone."""
        service = problem.service
        if service.sums and service.has_constraints:
            yield Simpler(replace(problem, service=service._plain("min_rate")), False)
        elif service.sums:
            plain = replace(problem, service=service._plain("sum_rate"))
            yield from (Simpler(plain.only(k), True) for k in range(len(problem.users)))
