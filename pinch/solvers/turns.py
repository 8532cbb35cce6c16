"""Where users take turns, the antennas are placed first, and time or power is divided after."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.design import Design
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.rates import RateService
from pinch.services.tdma import Tdma

# Over a band, a user's gain depends a little on its power, so the division is repeated.
BAND_ROUNDS, BAND_MARGIN = 8, 1 - 1e-5


def parts(problem: Problem) -> list[Problem]:
    """What a solver is given. If the antennas move between the users, each is a broadcast."""
    if problem.machinery.moves_between_users:
        return [replace(problem.only(k), service=Broadcast()) for k in range(len(problem.users))]
    if (tdma := _dividing(problem)) is None:
        return [problem]
    demands = {name: getattr(tdma, name) for name in ("objective", "rate_floor", "weights")}
    gains = _Gains(tdma=tdma, selects=problem.wiring.selects, **demands)
    return [replace(problem, service=gains, wiring=Wiring())]


def joined(problem: Problem, designs: Sequence[Design]) -> Design:
    """The problem's design, from one for each of its parts."""
    design, tdma = designs[0], _dividing(problem)
    if problem.machinery.moves_between_users:
        design = Design(
            np.array([one.positions for one in designs]),
            np.array([one.power_ratios for one in designs]),
            np.array([one.beamformer for one in designs]).T,
        )
    elif tdma is not None:
        design = design.with_beamformer(tdma.precoder(problem, problem.channels(design)))
    return divided(problem, design)


def _dividing(problem: Problem) -> Tdma | None:
    service = problem.service
    return service if isinstance(service, Tdma) and not service._is_plain else None


def divided(problem: Problem, full: Design) -> Design:
    """With the best slots and powers, from a design that has every slot at P."""
    if (tdma := _dividing(problem)) is None:
        return full
    users, has_band = len(problem.users), bool(problem.scenario.bandwidth_hz)
    objective, sharing = tdma._objective(problem), tdma._bounding(users)
    gains, found = problem.snr(full), []
    for _ in range(BAND_ROUNDS if has_band else 1):
        gains = gains * (BAND_MARGIN if has_band else 1)
        part = sharing.best_use(objective, gains, problem.scenario.power_w)
        shares = sharing.divided(objective, part * gains).shares
        powers = part * (users * shares if tdma.optimizes == "powers" else np.ones(users))
        variables = dict.fromkeys(tdma.variables(problem), shares)
        found.append(replace(full, beamformer=full.beamformer * powers**0.5, variables=variables))
        gains = np.divide(problem.snr(found[-1]), powers, out=gains, where=powers > 1e-100)
    return max(found, key=problem.value)


@dataclass(frozen=True, kw_only=True)
class _Gains(RateService):
    """TDMA as a function of the channels: matched filters, and the best division. Of the
    beamformer, only the power counts.
    """

    tdma: Tdma
    selects: bool
    within_capacity = True

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        gains = self._gains(system, channels, beamformer)
        return self._bounding(gains.shape[-1]).divided(self._objective(system), gains).rates

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        if not self._has_floors or self.tdma.optimizes is None:
            return super().constraints(system, channels, beamformer)
        gains = self._gains(system, channels, beamformer)
        need = self._bounding(gains.shape[-1]).need(self._objective(system), gains)
        return -np.log2(need)[..., None]

    def starts_from(self) -> Sequence[Service]:
        return self.tdma.starts_from()

    def _bounding(self, users: int) -> Any:
        return self.tdma._bounding(users)

    def _gains(self, system: System, channels: ComplexArray, beamformer: Any) -> FloatArray:
        each = channels.real**2 + channels.imag**2
        gains = each.max(axis=-1) if self.selects else each.sum(axis=-1)
        return gains * self.power_w(system, beamformer)[..., None]
