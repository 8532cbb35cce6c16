"""Members that earlier releases offered, and that pinch itself no longer uses.

Services once held their own search. Programs that call those methods go on working, as each is
handed to the service's backend. Nothing on the way from `solve` to a score passes through here.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.bounds.base import Bound
from pinch.evaluator.calls import Arguments
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.posing import REFERENCE_POWER_DBM
from pinch.problem import Problem
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.multigroup import Unicast
from pinch.services.noma import Noma
from pinch.services.objectives import METRICS
from pinch.services.sinr import SinrService
from pinch.services.subclasses import is_redefined, redefines
from pinch.services.tdma import Tdma
from pinch.services.uplink import Uplink
from pinch.solvers.backends.choice import backend_of
from pinch.validation import one_of


def install() -> None:
    """Give each class its members from below."""
    members: dict[type, tuple[type, ...]] = {
        _OfEveryService: (Service,),
        _OfBuiltInServices: (SinrService,),
        _OfStreamServices: (Unicast, Noma, Tdma, Uplink),
        _OfProblem: (Problem,),
    }
    for source, targets in members.items():
        for name, member in vars(source).items():
            if not name.startswith("_") or name == "__init_subclass__":
                for target in targets:
                    setattr(target, name, member)


def _problem(service: Any, system: System) -> Any:
    """The system as a problem for this service."""
    if isinstance(system, Problem) and system.service is service:
        return system
    parts = {item.name: getattr(system, item.name) for item in fields(System)}
    return system.remembered("as a problem", service, lambda: Problem(**parts, service=service))


def _arguments(problem: Problem, channels: ComplexArray, beamformer: ComplexArray) -> Arguments:
    return Arguments(channels, beamformer, problem.evaluator.keywords({}))


class _OfEveryService:
    @property
    def kernels(self: Any) -> tuple[str, ...]:
        return tuple(dict.fromkeys(backend_of(self).kernels(self)))

    @property
    def search(self: Any) -> str:
        return "broadcast" if isinstance(self, Broadcast) else "streams"

    def solving_power_dbm(self: Any, power_dbm: float) -> float:
        return REFERENCE_POWER_DBM if self.scales_with_power else power_dbm

    def first_beamformer(self, system: System, channels: ComplexArray) -> ComplexArray:
        problem = _problem(self, system)
        return problem.backend.first_beamformer(problem, channels)

    def following(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> ComplexArray:
        problem = _problem(self, system)
        return problem.backend.follow(problem, channels, beamformer)

    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        problem = _problem(self, system)
        return problem.backend.adapt(problem, _arguments(problem, channels, beamformer), rng)

    def committed(
        self: Any, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> Any:
        allocation = self._allocation(system, channels, beamformer)
        return self._holding(allocation) if allocation else self


class _OfBuiltInServices:
    def min_snr_for(self: Any, value: float, users: int) -> float:
        return self._min_snr_for(value, users)

    def __init_subclass__(cls: Any, **options: Any) -> None:
        """A subclass from before there were floors and weights may have settings of those names.

        They stay its own, as does the meaning of a `value` that it gives.
        """
        super(SinrService, cls).__init_subclass__(**options)  # type: ignore[misc]
        if not is_redefined(cls):
            return
        if redefines(cls, "rate_floor") and not issubclass(cls, Noma):
            cls._floor = 0.0
        if redefines(cls, "weights", "value"):
            cls._weights = None
        if redefines(cls, "rate_floor", "weights"):
            cls._check_demands = _check_objective_alone
        if redefines(cls, "value") and issubclass(cls, Broadcast):
            cls._value_is_snr = True


def _check_objective_alone(service: Any) -> None:
    one_of("objective", service.objective, list(METRICS))


def _compiled(service: Any, system: System) -> Any:
    """The system as a problem for the service's plain objective, which has a compiled search."""
    plain = (
        service if service._is_plain else service._plain("sum_rate" if service.sums else "min_rate")
    )
    return _problem(plain, system)


class _OfStreamServices:
    def sharing(self, system: System) -> str:
        problem = _compiled(self, system)
        return problem.backend.sharing(problem)

    def task(self, system: System) -> Any:
        problem = _compiled(self, system)
        return problem.backend.task(problem)

    def floors(self: Any, users: int) -> FloatArray:
        floors = self._objective_for(users).floors
        return np.expm1(np.log(2) * floors) if isinstance(self, Noma) else np.zeros(users)

    def precoding(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        problem = _compiled(self, system)
        return problem.backend.precoder_state(problem, _arguments(problem, channels, beamformer))

    def by_waveguide(self, system: System, feeds: ComplexArray) -> ComplexArray:
        problem = _compiled(self, system)
        return problem.backend.by_waveguide(problem, feeds)

    def beamformer_of(
        self, system: System, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        problem = _compiled(self, system)
        return problem.backend.beamformer_of(problem, channels, feeds)

    def tuned(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        restarts: int,
        rng: np.random.Generator,
    ) -> tuple[ComplexArray, dict[str, FloatArray]]:
        problem = _compiled(self, system)
        if problem.backend.has_slots:
            return problem.backend.first_beamformer(problem, channels), {}
        return problem.backend.tune(
            problem, _arguments(problem, channels, beamformer), restarts, rng
        )

    def upper_bound(self, system: System) -> Bound:
        problem = _compiled(self, system)
        if problem.wiring.selects and not problem.backend.has_slots:  # as if all could be fed
            parts = {item.name: getattr(problem, item.name) for item in fields(problem)}
            problem = replace(Problem(**parts), wiring=Wiring())
        return problem.service._plain_bound(problem)


class _OfProblem:
    def values(self: Any, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        flat = channels.reshape(-1, *channels.shape[-2:])
        ranks = self.evaluator.at(_arguments(self, flat, beamformer)).rank
        return np.reshape(ranks, channels.shape[:-2])
