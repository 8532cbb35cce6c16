"""Services that stand in for another one, and hand it other arguments than they get."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from pinch.arrays import BoolArray, ComplexArray
from pinch.bounds.base import Bound
from pinch.model.system import System
from pinch.returned import real
from pinch.services.base import Service
from pinch.services.subclasses import has_own, has_stale_bound, is_redefined
from pinch.services.variables import Variable
from pinch.validation import InputError

# What an adapter takes over from its service as it is.
SHARED = (
    *("metric", "batched", "adds_minima", "full_power", "needs", "roles", "has_rates"),
    *("moves_between_users", "_precodes", "_value_is_snr", "score", "value_of_score", "rates"),
    *("stream_of", "sum_rate", "_rates_with"),
)
PROBE = "a probe"  # their role, which no service can have
MOST_PROBES = 1024
TAKEN = "self", "system", "channels", "beamformer", "rng", "positions", "links"


class Adapter(Service):
    """A subclass says what the `inner` service is to see.

    conduct: how that may be called, if a trial has shown it already.
    """

    def __init__(self, inner: Service, conduct: Any = None) -> None:
        self.inner, self.conduct = inner, conduct
        vars(self).update({name: getattr(inner, name) for name in SHARED})

    def seen(self, system: System) -> System:
        """The system as the inner service knows it."""
        return system

    def arguments(
        self, system: System, channels: Any, beamformer: Any, more: dict[str, Any]
    ) -> tuple[Any, dict[str, Any]]:
        """Its channels and its keywords."""
        return channels, more

    def value(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        return self._asked("value", system, channels, beamformer, more)

    def terms(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        return self._asked("terms", system, channels, beamformer, more)

    def constraints(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        return self._asked("constraints", system, channels, beamformer, more)

    def measure(self, system: System, channels: Any, beamformer: Any, rng: Any, **more: Any) -> Any:
        return self._asked("measure", system, channels, beamformer, more, rng)

    def _snr_limits(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        return self._asked("_snr_limits", system, channels, beamformer, more)

    def _allocation(self, system: System, channels: Any, beamformer: Any, **given: Any) -> Any:
        own = self._of_its_receivers(system, channels)
        return self.inner._allocation(self.seen(system), own, beamformer, **given)

    def _decoding_order(self, system: System, channels: Any, beamformer: Any) -> Any:
        own = self._of_its_receivers(system, channels)
        return self.inner._decoding_order(self.seen(system), own, beamformer)

    def _allocation_variables(self, system: System) -> Mapping[str, Variable]:
        return self.inner._allocation_variables(self.seen(system))

    def _holding(self, allocation: Mapping[str, Any]) -> Service:
        held = copy(self)
        held.inner = self.inner._holding(allocation)
        return held

    @property
    def has_constraints(self) -> bool:
        return self.inner.has_constraints

    @property
    def _name(self) -> str:
        return self.inner._name

    def variables(self, system: System) -> Mapping[str, Variable]:
        return self.inner.variables(self.seen(system))

    def streams(self, system: System) -> int | None:
        return self.inner.streams(self.seen(system))

    def precoder(self, system: System, channels: ComplexArray) -> ComplexArray | None:
        return self.inner.precoder(self.seen(system), self._of_its_receivers(system, channels))

    def starts_from(self) -> Sequence[Service]:
        return self.inner.starts_from()

    def bound(self, system: System) -> Any:
        if has_stale_bound(type(self.inner)):
            return None
        found = self.inner.bound(seen := self.seen(system))
        found = found.value if isinstance(found, Bound) else found
        return found if is_redefined(type(self.inner)) else self.inner._proven_bound(seen, found)

    def check(self, system: System) -> None:
        self.inner.check(self.seen(system))

    def allowed(self, system: System, beamformer: ComplexArray) -> ComplexArray:
        return self.inner.allowed(self.seen(system), beamformer)

    def violations(self, system: System, channels: Any, beamformer: Any) -> list[str]:
        own = self._of_its_receivers(system, channels)
        return self.inner.violations(self.seen(system), own, beamformer)

    def _addressees(self, system: System) -> BoolArray:
        return self.inner._addressees(self.seen(system))

    def _of_its_receivers(self, system: System, channels: Any) -> Any:
        return channels[..., : len(self.seen(system).users), :]

    def _asked(
        self, method: str, system: System, channels: Any, beamformer: Any, more: Any, *rest: Any
    ) -> Any:
        channels, more = self.arguments(system, channels, beamformer, more)
        return getattr(self.inner, method)(self.seen(system), channels, beamformer, *rest, **more)


class WithChoices(Adapter):
    """The service with some of its variables held at these values."""

    def __init__(self, inner: Service, conduct: Any, held: Mapping[str, Any]) -> None:
        super().__init__(inner, conduct)
        self._held = held

    def variables(self, system: System) -> Mapping[str, Variable]:
        return {n: one for n, one in super().variables(system).items() if n not in self._held}

    def arguments(
        self, system: System, channels: Any, beamformer: Any, more: dict[str, Any]
    ) -> tuple[Any, dict[str, Any]]:
        own_axes = 1 + (self.streams(system) is not None) + bool(system.slots)
        designs = beamformer.shape[: beamformer.ndim - own_axes]
        held = {n: np.tile(one, (*designs, *[1] * one.ndim))[()] for n, one in self._held.items()}
        return channels, more | held


class WithProbes(Adapter):
    """To the search, probes are further receivers. The service gets their channels by name.

    counts: how many points each name has, in the order of those receivers.
    """

    def __init__(self, inner: Service, counts: Mapping[str, int]) -> None:
        super().__init__(inner)
        ends = np.cumsum([0, *counts.values()]).tolist()
        self._rows = {name: slice(*ends[i : i + 2]) for i, name in enumerate(counts)}

    def seen(self, system: System) -> System:
        return system.remembered("without probes", self._rows, lambda: without_probes(system))

    def arguments(
        self, system: System, channels: Any, beamformer: Any, more: dict[str, Any]
    ) -> tuple[Any, dict[str, Any]]:
        users = len(system.users) - system.probes
        more = more | {n: channels[..., users:, :][..., rows, :] for n, rows in self._rows.items()}
        if "links" in more:
            more["links"] = more["links"][..., :users, :, :]
        return channels[..., :users, :], more

    def starts_from(self) -> Sequence[Service]:
        """A built-in service that only measures at its probes is best searched without them."""
        return self.inner.starts_from() if is_redefined(type(self.inner)) else [self.inner]

    def check(self, system: System) -> None:
        super().check(system)
        if system.wiring.nulls:
            raise InputError("zero forcing has no rule for probes; leave that scheme out")


def with_probes(problem: Any) -> Any:
    """The problem with its service's probes as its last receivers, if there are any."""
    service, scenario = problem.service, problem.scenario
    kind: type = type(service)
    points = _checked_probes(service, problem) if has_own(kind, "probes") else {}
    if not points:
        return problem
    count = sum(map(len, points.values()))
    if scenario.has_noise_per_user:  # the noisiest user's, as for the coverage
        scenario = scenario.changed(
            noise_dbm=scenario.noise_dbm + (max(scenario.noise_dbm),) * count
        )
    users = np.vstack([scenario.with_heights(problem.users), *points.values()])
    roles = (problem.roles or ("user",) * len(problem.users)) + (PROBE,) * count
    adapter = WithProbes(service, {name: len(own) for name, own in points.items()})
    changes = {"users": users, "roles": roles, "service": adapter, "probes": count}
    return replace(problem, scenario=scenario, lossier=None, **changes)


def without_probes(system: Any) -> Any:
    """The inverse, but for the service."""
    if not system.probes:
        return system
    count, scenario = len(system.users) - system.probes, system.scenario
    if scenario.has_noise_per_user:
        scenario = scenario.changed(noise_dbm=scenario.noise_dbm[:count])
    users, roles = system.users[:count], system.roles[:count]
    users = users[:, :2] if (users[:, 2] == scenario.user_height_m).all() else users
    roles = () if set(roles) == {"user"} else roles
    return replace(system, scenario=scenario, users=users, roles=roles, probes=0)


def innermost(service: Service) -> Service:
    """The user's own, behind any adapters."""
    return innermost(service.inner) if isinstance(service, Adapter) else service


def _checked_probes(service: Service, system: System) -> dict[str, Any]:
    source, given = f"{service._name}.probes", service.probes(system)
    if not isinstance(given, Mapping):
        raise InputError(f"{source} must return a dict of points, as in {{'second': points}}")
    if service.moves_between_users:
        raise InputError(f"{source} needs one layout for all receivers; write it with time_slots")
    found, taken = {}, {*TAKEN, *service.variables(system)}
    for name, points in given.items():
        if not (isinstance(name, str) and name.isidentifier()) or name in taken:
            raise InputError(
                f"{source} has {name!r}, which cannot be a keyword of its own; rename it"
            )
        points = real(source, points)
        is_sound = points.ndim == 2 and points.shape[1] in (2, 3) and np.isfinite(points).all()
        if not (is_sound and 0 < len(points) <= MOST_PROBES):
            raise InputError(
                f"{source} must give {name} up to {MOST_PROBES:,} finite points, as (P, 3) in "
                f"metres; not the shape {points.shape}"
            )
        found[name] = system.scenario.with_heights(points)
    return found
