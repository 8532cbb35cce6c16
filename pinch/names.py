"""What the names of services, schemes and solvers stand for."""

from collections.abc import Mapping
from copy import copy
from typing import Any, TypeVar

from pinch.installed import Installed
from pinch.schemes.arrays import Array, DigitalArray, Distributed, HybridArray
from pinch.schemes.base import Scheme
from pinch.schemes.line_of_sight import LineOfSight
from pinch.schemes.paper import Conventional, Ideal, Naive, NoBeamforming, Single
from pinch.schemes.precoders import Dedicated, ZeroForcing
from pinch.schemes.robust import Robust
from pinch.schemes.selection import Selection
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.catalogue.harvesting import Harvesting
from pinch.services.catalogue.rate_splitting import RateSplitting
from pinch.services.catalogue.secrecy import Secrecy
from pinch.services.catalogue.sensing import Sensing
from pinch.services.multigroup import Multigroup, Unicast
from pinch.services.noma import Noma
from pinch.services.objectives import METRICS
from pinch.services.rates import RateService
from pinch.services.tdma import Tdma
from pinch.services.uplink import Uplink
from pinch.solvers.base import Solver
from pinch.solvers.elementwise import ElementwiseSolver
from pinch.solvers.fast import FastSolver
from pinch.solvers.paper.solver import PaperSolver
from pinch.solvers.swarm import SwarmSolver
from pinch.validation import InputError, one_of

SERVICES: dict[str, Service] = {
    "broadcast": Broadcast(),
    "unicast": Unicast(),
    "multigroup": Multigroup(),
    "tdma": Tdma(),
    "noma": Noma(),
    "uplink": Uplink(),
    "rate_splitting": RateSplitting(),
    "secrecy": Secrecy(),
    "sensing": Sensing(),
    "harvesting": Harvesting(),
}
SCHEMES: dict[str, Scheme] = {
    "proposed": Scheme(),
    "ideal": Ideal(),
    "no_beamforming": NoBeamforming(),
    "single": Single(),
    "naive": Naive(),
    "conventional": Conventional(),
    "robust": Robust(),
    "selection": Selection(),
    "zero_forcing": ZeroForcing(),
    "dedicated": Dedicated(),
    "array": Array(),
    "hybrid_array": HybridArray(),
    "digital_array": DigitalArray(),
    "distributed": Distributed(),
    "line_of_sight": LineOfSight(),
    "installed": Installed(),
}
SOLVERS: dict[str, Solver] = {
    "fast": FastSolver(),
    "thorough": FastSolver(effort=8, max_iterations=8, patience=8, stop_gap_db=0.001),
    "paper": PaperSolver(),
    "elementwise": ElementwiseSolver(),
    "swarm": SwarmSolver(),
}
Named = TypeVar("Named")


def service_of(choice: str | Service, objective: str | None = None) -> Service:
    service = _choose("service", choice, SERVICES, Service)
    if objective is None:
        return service
    if not isinstance(service, RateService) or not service.has_rates:
        raise InputError(
            f"objective={objective} does not apply to a service with a metric of its own"
        )
    changed = copy(service)  # dataclasses.replace would lose a subclass' own state
    object.__setattr__(changed, "objective", one_of("objective", objective, list(METRICS)))
    return changed


def scheme_of(choice: str | Scheme) -> Scheme:
    return _choose("scheme", choice, SCHEMES, Scheme)


def solver_of(choice: str | Solver) -> Solver:
    return _choose("solver", choice, SOLVERS, Solver)


def _choose(field: str, choice: Any, named: Mapping[str, Named], kind: type) -> Named:
    if isinstance(choice, str):
        return named[one_of(field, choice, list(named))]
    if not isinstance(choice, kind):
        raise InputError(f"{field} must be a name or a pinch.{kind.__name__}, not {choice!r}")
    return choice  # type: ignore[return-value]
