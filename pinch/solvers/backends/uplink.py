"""The backend of the uplink. Its receivers follow by formula, so a state has no precoder."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.services.uplink import waveguides_per_chain
from pinch.solvers.backends.schedule import USUAL, SearchSchedule, can_hop
from pinch.solvers.backends.streams import StreamBackend
from pinch.solvers.backends.uplink_scans import scan_waveguides
from pinch.solvers.last_steps.enumeration import has_few_choices
from pinch.solvers.search import LastStep, Search

# The search goes on from this many of the exact scans' best positions.
POLISHED = 4


class UplinkBackend(StreamBackend):
    """The beamformer holds only a hybrid array's phases, or which waveguide is listened to."""

    def sharing(self, problem: Problem) -> str:
        return "UPLINK"

    def task(self, problem: Problem) -> Any:
        return super().task(problem)._replace(chain=waveguides_per_chain(problem))

    def schedule(self, problem: Problem) -> SearchSchedule:
        """Users are told apart by ripples of the phases, which the gradient's peaks often miss."""
        return USUAL._replace(temperature=0.3, visits=0.5, hops=0.2 * can_hop(problem))

    def by_waveguide(self, problem: Problem, feeds: ComplexArray) -> ComplexArray:
        return np.ones((*feeds.shape[:-2], problem.scenario.ports, 1), complex)

    def beamformer_of(
        self, problem: Problem, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        return np.asarray(
            feeds[..., 0].conj() * (problem.scenario.power_w / feeds.shape[-2]) ** 0.5
        )

    def adapt(self, problem: Problem, given: Arguments, rng: np.random.Generator) -> ComplexArray:
        if problem.fixed_beamformer is None:
            return super().adapt(problem, given, rng)
        return np.tile(given.beamformer, (len(given.channels), 1))

    def last_steps(self) -> list[LastStep]:
        return [*super().last_steps(), LastStep("restart", self._exact_scans)]

    def _exact_scans(self, search: Search) -> Iterator[Design]:
        """For a min rate whose users are in each other's way, as a wide gap shows too."""
        problem, effort = search.problem, search.effort.effort
        if problem.service.sums or problem.fixed_beamformer is not None or has_few_choices(problem):
            return
        if problem.scenario.antennas > 1 or problem.scenario.guides.ports.are_shared:
            return  # the scans are of one column at a time
        users = len(problem.users)
        is_far = users > 1 and self.is_far(problem, search.value)
        if search.may_gain and (users > problem.scenario.waveguides or is_far):
            found = scan_waveguides(problem, effort, search.run.rng)
            for positions_m in found[: math.ceil(effort * POLISHED)]:
                yield self.local_search(problem, problem.design(positions_m), search.run, rounds=1)
