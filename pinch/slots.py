"""The problem of a service that spans time slots of its own."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.bounds.base import Bound
from pinch.model.design import Design, over_slots
from pinch.model.ensemble import Ensemble
from pinch.model.system import System
from pinch.problem import Problem
from pinch.randomness import Seed
from pinch.services.adapters import innermost, with_probes
from pinch.services.subclasses import has_own, redefines
from pinch.validation import InputError, whole_number

# Such a service sees all slots at every call, so a search's time grows with their square.
MOST_OWN_SLOTS = 256


@dataclass(frozen=True, eq=False)
class SlottedProblem(Problem):
    """A design's arrays, and its channels, have a leading axis of `slots`."""

    @cached_property
    def each_slot(self) -> list[Problem]:
        """Each slot's users in the room. To search one, give it a service with `serving`."""
        plain = {item.name: getattr(self, item.name) for item in fields(self)}
        plain |= {"slots": 0, "track": None, "lossier": None}
        if self.track is None:
            return [Problem(**plain) for _ in range(self.slots)]
        track = self.track
        if self.probes:  # which stay where they are
            probes_m = np.tile(self.users[-self.probes :], (self.slots, 1, 1))
            track = np.hstack([self.scenario.with_heights(track), probes_m])
        return [Problem(**plain | {"users": users}) for users in track]

    def ensemble(self, design: Design) -> Ensemble:
        last_design, last = self.memory.get("ensemble", (None, None))
        if last_design is not design:
            each = [one.ensemble(design.in_slot(t)) for t, one in enumerate(self.each_slot)]
            self.memory["ensemble"] = design, (last := Ensemble.over_slots(each))
        return last

    def _drawn(
        self, design: Design, draws: int, seed: Seed | np.random.Generator
    ) -> Iterator[Ensemble]:
        """A draw lasts through all slots."""
        each = (
            one.disturbances(deepcopy(seed)).ensembles(design.in_slot(t), draws, self.slots)
            for t, one in enumerate(self.each_slot)
        )
        return map(Ensemble.over_slots, zip(*each, strict=True))

    @cached_property
    def bound(self) -> Bound:
        """Pinch's own bounds are for one slot, so only the service's counts."""
        kind: type = type(innermost(self.service))
        found = self.service.bound(self) if redefines(kind, "bound") else None
        return Bound(np.nan if found is None else float(found))

    def proven_bound(self, design: Design) -> tuple[float, float]:
        return self.bound.value, np.nan

    def design(
        self,
        positions: FloatArray,
        shares: FloatArray | None = None,
        beamformer: ComplexArray | None = None,
        variables: Mapping[str, Any] | None = None,
    ) -> Design:
        """From positions (T, N, M), or from (N, M) for all slots."""
        shape = self.slots, *self.scenario.guides.packed_m.shape
        positions, each = np.broadcast_to(positions, shape), []
        for t, one in enumerate(self.each_slot):
            own_shares = None if shares is None else np.broadcast_to(shares, shape)[t]
            placed = System.design(one, positions[t], own_shares)
            if beamformer is not None:
                wanted = beamformer[t]
            elif streams := self.service.streams(self):
                wanted = np.repeat(placed.beamformer[:, None], streams, axis=1) / streams**0.5
            else:
                wanted = placed.beamformer
            each.append(placed.with_beamformer(self.service.allowed(self, wanted)))
        return over_slots(each, self.evaluator.keywords(variables or {}))

    def violations(self, design: Design) -> list[str]:
        arrays = design.positions, design.power_ratios, design.beamformer
        if design.positions.ndim != 3 or any(one.shape[:1] != (self.slots,) for one in arrays):
            return [f"shape: each array needs a leading axis for the {self.slots} slots"]
        broken = self.variable_violations(design.variables)
        for t, one in enumerate(self.each_slot):
            own = design.in_slot(t)
            faults = one.placement_violations(own.positions, own.power_ratios)
            broken += faults or self.service.violations(self, one.channels(own), own.beamformer)
        return broken


def has_own_slots(service: Any) -> bool:
    """Whether it sees all slots at once."""
    kind: type = type(service)
    return has_own(kind, "time_slots") and not service.moves_between_users


def with_own_axes(problem: Problem, track: FloatArray | None = None) -> Problem:
    """The problem with any probes and time slots that its service has.

    track: the users in each slot, (T, K, 2 or 3), if they move.
    """
    service = problem.service
    if not has_own_slots(service):
        return with_probes(problem)
    problem = replace(problem, track=track)
    if (slots := service.time_slots(problem)) is None:
        raise InputError(f"{service._name}.time_slots must give a number of slots, not None")
    slots = whole_number(f"{service._name}.time_slots", slots, high=MOST_OWN_SLOTS)
    if track is not None and len(track) != slots:
        raise InputError(
            f"{service._name} has {slots} time slots, and the Track has {len(track)}; let "
            "time_slots return len(system.track)"
        )
    if problem.scenario.adaptive_beamformer:
        raise InputError(
            f"adaptive_beamformer has no meaning for {service._name}, whose slots' beamformers "
            "depend on each other; leave it out"
        )
    problem = with_probes(replace(problem, slots=slots))
    return SlottedProblem(**{item.name: getattr(problem, item.name) for item in fields(problem)})
