"""The backends of TDMA. The antennas are placed first, and time or power is divided after.

Each slot's beamformer is the matched filter, so no search has to find it. If the antennas move
between the slots, each slot is a broadcast to one user.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.services.allocation import Allocator
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.rates import RateService
from pinch.services.tdma import Tdma
from pinch.solvers.backends.base import Simpler
from pinch.solvers.backends.callback import CallbackBackend
from pinch.solvers.backends.streams import StreamBackend
from pinch.solvers.base import Run

# Over a band, a user's gain depends a little on its power, so the division is repeated.
BAND_ROUNDS, BAND_MARGIN = 8, 1 - 1e-5


class TimeDivision(StreamBackend):
    """What both backends share."""

    has_slots = True

    def kernels(self, service: Service) -> tuple[str, ...]:
        return "broadcast", "streams"

    def check(self, problem: Problem) -> None:
        if not problem.service.moves_between_users:
            StreamBackend.check(self, problem)

    def parts(self, problem: Problem) -> list[Problem]:
        tdma = problem.service
        if tdma.moves_between_users:
            return [
                replace(problem.only(k), service=Broadcast()) for k in range(len(problem.users))
            ]
        if tdma._is_plain:
            return [problem]
        demands = {"objective": tdma.objective, "rate_floor": tdma._floor, "weights": tdma._weights}
        of_gains = BestDivision(tdma=tdma, selects=problem.wiring.selects, **demands)
        return [replace(problem, service=of_gains, wiring=Wiring())]

    def join(self, problem: Problem, designs: Sequence[Design]) -> Design:
        if problem.service.moves_between_users:
            at_full_power = Design(
                np.array([one.positions for one in designs]),
                np.array([one.power_ratios for one in designs]),
                np.array([one.beamformer for one in designs]).T,
            )
            return divide(problem, at_full_power)
        return self.best_for_antennas(problem, designs[0], None, 0)

    def best_for_antennas(
        self, problem: Problem, design: Design, run: Run | None, tries: int
    ) -> Design:
        filters = problem.service.precoder(problem, problem.channels(design))
        return divide(problem, design.with_beamformer(filters))

    def first_beamformer(self, problem: Problem, channels: ComplexArray) -> ComplexArray:
        return problem.service.precoder(problem, channels)

    def adapt(self, problem: Problem, given: Arguments, rng: np.random.Generator) -> ComplexArray:
        """Each slot keeps its power, where that was chosen."""
        filters = problem.service.precoder(problem, given.channels)
        if problem.service._is_plain:
            return filters
        amplitudes = np.linalg.norm(given.beamformer, axis=-2, keepdims=True)
        return filters * amplitudes / problem.scenario.power_w**0.5


class TdmaBackend(TimeDivision):
    """Equal slots at the full power, with antennas that stay. A state has no precoder."""

    def sharing(self, problem: Problem) -> str:
        return "SLOTTED"

    def beamformer_of(
        self, problem: Problem, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        return self.first_beamformer(problem, channels)

    def improve_beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        return self.best_for_antennas(problem, design, run, tries)

    def usual_gap(self, problem: Problem) -> float:
        return 0.0 if problem.wiring.selects else super().usual_gap(problem)

    def simpler_problems(self, problem: Problem) -> Iterator[Simpler]:
        if problem.wiring.selects:
            yield Simpler(replace(problem, wiring=Wiring()), True)


class TdmaCallbackBackend(TimeDivision, CallbackBackend):
    """With floors, weights, another objective, or slots or powers to choose."""


def divide(problem: Problem, at_full_power: Design) -> Design:
    """With the best slots and powers, from a design that has every slot at P."""
    tdma, users, design = problem.service, len(problem.users), at_full_power
    if tdma._is_plain:
        return design
    design = replace(design, variables={})
    objective, allocator = tdma._objective(problem), tdma._allocator(users)
    has_band, gains, found = problem.ensemble(design).has_band, problem.snr(design), []
    for _ in range(BAND_ROUNDS if has_band else 1):
        gains = gains * (BAND_MARGIN if has_band else 1)
        part = allocator.best_power_share(objective, gains, problem.scenario.power_w)
        shares = allocator.divide(objective, part * gains).shares
        powers = part * (users * shares if tdma.optimizes == "powers" else np.ones(users))
        variables = dict.fromkeys(tdma.variables(problem), shares)
        found.append(
            replace(design, beamformer=design.beamformer * powers**0.5, variables=variables)
        )
        gains = np.divide(problem.snr(found[-1]), powers, out=gains, where=powers > 1e-100)
    return max(found, key=problem.value)


@dataclass(frozen=True, kw_only=True)
class BestDivision(RateService):
    """TDMA as a function of the channels alone: matched filters, and the best division of time or
    power. Of the beamformer, only the power counts.
    """

    tdma: Tdma
    selects: bool
    within_capacity = True

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        gains = self._gains(system, channels, beamformer)
        return self._allocator(gains.shape[-1]).divide(self._objective(system), gains).rates

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        """A rate that the division holds at its floor has no slope, but the floors' need has."""
        if not self._has_floors or self.tdma.optimizes is None:
            return super().constraints(system, channels, beamformer)
        gains = self._gains(system, channels, beamformer)
        need = self._allocator(gains.shape[-1]).need(self._objective(system), gains)
        return -np.log2(need)[..., None]

    def starts_from(self) -> Sequence[Service]:
        return self.tdma.starts_from()

    def _allocator(self, users: int) -> Allocator:
        return self.tdma._allocator(users)

    def _gains(self, system: System, channels: ComplexArray, beamformer: Any) -> FloatArray:
        """Each user's SNR behind its matched filter, linear, (..., K)."""
        each = system.scenario.guides.ports.sending(channels.real**2 + channels.imag**2)
        gains = each.max(axis=-1) if self.selects else each.sum(axis=-1)
        return gains * self.power_w(system, beamformer)[..., None]
