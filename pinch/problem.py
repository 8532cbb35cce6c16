"""What a solver is asked to do."""

from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.design import Design, InfeasibleDesignError
from pinch.model.disturbances import Disturbances
from pinch.model.system import System
from pinch.randomness import Seed, Stream, generator
from pinch.services.base import Bound, Service
from pinch.services.broadcast import Broadcast
from pinch.validation import InputError


class Draws(NamedTuple):
    """A design under disturbances: each user's SNR, linear, (draws, K), and the score, (draws,)."""

    snr: FloatArray
    score: FloatArray


@dataclass(frozen=True, eq=False)
class Problem(System):
    """Maximize the service's value for `users` in `scenario`, over what is not fixed."""

    service: Service = field(default=Broadcast(), kw_only=True)

    @cached_property
    def bound(self) -> Bound:
        found = self.service.bound(self)
        return (
            found if isinstance(found, Bound) else Bound(np.nan if found is None else float(found))
        )

    def value(self, design: Design) -> float:
        """The number to raise: for broadcast the min SNR, linear, and else the objective itself.

        Like `snr`, it does not check the constraints.
        """
        return float(self.service.value(self, self.channels(design), design.beamformer))

    def values(self, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """For many channels, (count, K, N), with one beamformer or one for each."""
        return self._each(self.service.value, channels, beamformer)

    def snr(self, design: Design) -> FloatArray:
        """Each user's SNR, or SINR where there is interference; linear, (K,)."""
        return self.service.snr(self, self.channels(design), design.beamformer)

    def min_snr(self, design: Design) -> float:
        return float(self.snr(design).min())

    def design(
        self,
        positions: FloatArray,
        shares: FloatArray | None = None,
        beamformer: ComplexArray | None = None,
    ) -> Design:
        """Build a design from positions (N, M) and shares q = p exp(2 alpha d).

        Shares default to an even split, and the beamformer to a simple one that suits the service.
        Whatever the problem or the hardware fixes takes the place of the argument.
        """
        placed = super().design(positions, shares, beamformer)
        if beamformer is None:
            allowed = self.service.first_beamformer(self, self.channels(placed))
        elif (allowed := self.service.allowed(self, placed.beamformer)) is placed.beamformer:
            return placed
        return Design(placed.positions, placed.power_ratios, allowed)

    def violations(self, design: Design) -> list[str]:
        """One message for each constraint, or rule of the scheme, that the design breaks."""
        x, p = design.positions, design.power_ratios
        if (
            self.service.moves_between_users
            and x.ndim == p.ndim == 3
            and len(x) == len(p) == len(self.users)
        ):
            broken = [m for own in zip(x, p, strict=True) for m in self.placement_violations(*own)]
        else:
            broken = self.placement_violations(x, p)
        return broken or self.service.violations(self, self.channels(design), design.beamformer)

    def require_feasible(self, design: Design, source: str = "the design") -> None:
        """Raise InfeasibleDesignError unless the design meets the constraints and the fixings."""
        if not isinstance(design, Design):
            raise InfeasibleDesignError(f"{source} is a {type(design).__name__}, not a Design")
        if broken := self.violations(design):
            raise InfeasibleDesignError(
                f"{source} is infeasible. {'; '.join(dict.fromkeys(broken))}"
            )

    def disturbed(self, design: Design, draws: int, seed: Seed | np.random.Generator) -> Draws:
        """The design in each draw of the scenario's disturbances."""
        adapts = self.scenario.adaptive_beamformer and self.fixed_beamformer is None
        rng = (
            deepcopy(seed)
            if isinstance(seed, np.random.Generator)
            else generator(seed, Stream.ADAPTATION)
        )
        service, beamformer, snr, values = self.service, design.beamformer, [], []
        if not adapts:
            service = service.committed(self, self.channels(design), beamformer)
        for channels in self._disturbed_channels(design, draws, seed):
            if adapts:
                beamformer = service.adapted(self, channels, design.beamformer, rng)
            snr.append(service.snr(self, channels, beamformer))
            values.append(self._each(service.value, channels, beamformer))
        scores = service.score(np.concatenate(values))
        if not np.isfinite(scores).all():
            raise InputError(
                f"{type(service).__name__} scores a disturbed design as "
                f"{scores[~np.isfinite(scores)][0]}; it must give a finite number"
            )
        return Draws(np.concatenate(snr), scores)

    def _disturbed_channels(self, design: Design, draws: int, seed: Any) -> Any:
        def batches(one: Design) -> Any:
            return Disturbances(self.scenario, self.users, deepcopy(seed)).channels(one, draws)

        if design.positions.ndim == 2:
            return batches(design)
        each = zip(*(batches(design.of_user(k)) for k in range(len(self.users))), strict=True)
        return (np.stack([own[:, k] for k, own in enumerate(batch)], axis=1) for batch in each)

    def _each(self, value: Any, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        if self.service.batched:
            return np.asarray(value(self, channels, beamformer))
        own_axes = 1 if self.service.streams(self) is None else 2
        beams = np.broadcast_to(beamformer, (len(channels), *beamformer.shape[-own_axes:]))
        return np.array([value(self, *pair) for pair in zip(channels, beams, strict=True)], float)
