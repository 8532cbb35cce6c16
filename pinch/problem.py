"""What a solver is asked to do."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.channel import Paths, Placed, own_paths, radiated_links, waveguide_channels
from pinch.model.design import TOLERANCE, Design, InfeasibleDesignError
from pinch.model.disturbances import Disturbances
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.randomness import Seed, Stream, generator
from pinch.services import wideband
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.machinery import Bound, Machinery
from pinch.services.own.adapter import machinery_of
from pinch.validation import InputError


class Draws(NamedTuple):
    """A design under disturbances: each user's SNR, linear, (draws, K), and the score, (draws,).

    The score is NaN in a draw that breaks the service's constraints.
    """

    snr: FloatArray
    score: FloatArray


@dataclass(frozen=True, eq=False)
class Problem(System):
    """Maximize the service's value for `users` in `scenario`, over what is not fixed.

    lossier: the real scenario, where this one leaves out the waveguides' loss.
    """

    service: Service = field(default=Broadcast(), kw_only=True)
    lossier: Scenario | None = field(default=None, kw_only=True)

    @cached_property
    def machinery(self) -> Machinery:
        return machinery_of(self.service)

    @cached_property
    def bound(self) -> Bound:
        found = self.machinery.bound(self)
        return (
            found if isinstance(found, Bound) else Bound(np.nan if found is None else float(found))
        )

    def value(self, design: Design) -> float:
        """The number to raise: for broadcast the min SNR, linear, and else the objective itself.

        It is below -1e100 if the design breaks the service's own constraints, and rises as the
        design nears them. Like `snr`, it does not check the hardware's.
        """
        if self.scenario.bandwidth_hz:
            return self.over_band(design).value
        return float(self.serving(design).value(self, self.channels(design), design.beamformer))

    def values(self, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """For many channels, (count, K, N), with one beamformer or one for each."""
        return np.asarray(self.machinery.value(self, channels, beamformer))

    def serving(self, design: Design, placed: Placed | None = None) -> Machinery:
        """The machinery, holding the design's variables, and its antennas or else these."""
        machinery, more = self.machinery, dict[str, Any](design.variables)
        if machinery.needs:
            placed = placed or Placed(design.positions, design.power_ratios, self._links_of(design))
            links = radiated_links(self.scenario, placed.links, placed.ratios)
            known = {"positions": placed.positions, "links": links}
            more |= {name: known.get(name) for name in machinery.needs}
        return machinery.holding(**more) if more else machinery

    def snr(self, design: Design) -> FloatArray:
        """Each user's SNR, or SINR where there is interference; linear, (K,).

        Over a band, it is the flat one that would give the user's mean rate.
        """
        if self.scenario.bandwidth_hz:
            return self.over_band(design).snr
        return self.serving(design).snr(self, self.channels(design), design.beamformer)

    def over_band(self, design: Design, most_frequencies: int | None = None) -> wideband.Judged:
        if self.memory.get("judged") != (design, most_frequencies):
            found = wideband.judged(
                self,
                self._committed(design),
                self.paths(design),
                design.beamformer,
                most_frequencies,
            )
            self.memory.update(judged=(design, most_frequencies), found=found)
        return self.memory["found"]

    @property
    def narrowband(self) -> Self:
        """The same at the carrier alone."""
        if not self.scenario.bandwidth_hz:
            return self
        lossier = self.lossier and self.lossier.changed(bandwidth_hz=0.0)
        return replace(self, scenario=self.scenario.changed(bandwidth_hz=0.0), lossier=lossier)

    def _committed(self, design: Design, placed: Placed | None = None) -> Machinery:
        service = self.serving(design, placed)
        if self.scenario.adaptive_beamformer and self.fixed_beamformer is None:
            return service
        return service.committed(self, self.channels(design), design.beamformer)

    def among(self, kept: Any) -> Self:
        return replace(super().among(kept), lossier=None)

    def alone(self, n: int) -> Self:
        return replace(super().alone(n), lossier=None)

    def min_snr(self, design: Design) -> float:
        return float(self.snr(design).min())

    def design(
        self,
        positions: FloatArray,
        shares: FloatArray | None = None,
        beamformer: ComplexArray | None = None,
        variables: Mapping[str, Any] | None = None,
    ) -> Design:
        """Build a design from positions (N, M) and shares q = p exp(2 alpha d).

        Shares default to an even split, and the beamformer to a simple one that suits the service.
        The service's variables default to the middle of their ranges.
        Whatever the problem or the hardware fixes takes the place of the argument.
        """
        placed = super().design(positions, shares, beamformer)
        if declared := self.machinery.variables(self):
            given = variables or {}
            own = {
                name: given[name]
                if name in given and np.shape(given[name]) == one.shape
                else one.middle
                for name, one in declared.items()
            }
            placed = replace(placed, variables=own)
        if beamformer is None:
            allowed = self.machinery.first_beamformer(self, self.channels(placed))
        elif self.fixed_beamformer is not None:
            allowed = self.machinery.allowed(self, np.asarray(beamformer))
        elif (allowed := self.machinery.allowed(self, placed.beamformer)) is placed.beamformer:
            return placed
        return placed.with_beamformer(allowed)

    def violations(self, design: Design) -> list[str]:
        """One message for each constraint, or rule of the scheme, that the design breaks."""
        x, p = design.positions, design.power_ratios
        if (
            self.machinery.moves_between_users
            and x.ndim == p.ndim == 3
            and len(x) == len(p) == len(self.users)
        ):
            broken = [m for own in zip(x, p, strict=True) for m in self.placement_violations(*own)]
        else:
            broken = self.placement_violations(x, p)
        broken += self._variable_violations(design.variables)
        return broken or self.machinery.violations(self, self.channels(design), design.beamformer)

    def _variable_violations(self, given: Mapping[str, Any]) -> list[str]:
        declared = self.machinery.variables(self)
        if set(given) != set(declared):
            return [f"variables: the service has {sorted(declared)}, not {sorted(given)}"]
        return [
            f"variables: {name} must be as {one} says"
            for name, one in declared.items()
            if not one.allows(given[name], TOLERANCE)
        ]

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
        if self.scenario.bandwidth_hz:
            each = list(self._disturbed_over_band(design, draws, seed))
            return Draws(
                np.array([one.snr for one in each]),
                self.scores(np.array([one.value for one in each])),
            )
        adapts = self.scenario.adaptive_beamformer and self.fixed_beamformer is None
        rng = (
            deepcopy(seed)
            if isinstance(seed, np.random.Generator)
            else generator(seed, Stream.ADAPTATION)
        )
        beamformer, snr, values = design.beamformer, [], []
        for channels, placed in self._disturbed_channels(design, draws, seed):
            service = self._committed(design, placed)
            if adapts:
                beamformer = service.adapted(self, channels, design.beamformer, rng)
            snr.append(service.snr(self, channels, beamformer))
            values.append(service.value(self, channels, beamformer))
        return Draws(np.concatenate(snr), self.scores(np.concatenate(values)))

    def scores(self, values: FloatArray) -> FloatArray:
        """NaN for a design that breaks the service's constraints, and for no other reason."""
        scores = np.asarray(self.machinery.score(values), float)
        wrong = (np.isnan(values) | ~np.isfinite(scores)) & self.machinery.is_met(values)
        if wrong.any():
            raise InputError(
                f"{type(self.service).__name__} scores the design as {scores[wrong][0]}; it must "
                "give a finite number"
            )
        return scores

    def _batches(self, design: Design, draws: int, seed: Any) -> Iterator[tuple[Placed, ...]]:
        """Some draws of the antennas, or of each user's own."""
        own = (
            [design] if design.positions.ndim == 2 else map(design.of_user, range(len(self.users)))
        )
        each = [
            Disturbances(self.scenario, self.users, deepcopy(seed)).antennas(one, draws)
            for one in own
        ]
        return zip(*each, strict=True)

    def _disturbed_channels(
        self, design: Design, draws: int, seed: Any
    ) -> Iterator[tuple[ComplexArray, Placed | None]]:
        for batch in self._batches(design, draws, seed):
            each = [waveguide_channels(self.scenario, one.links, one.ratios) for one in batch]
            if design.positions.ndim == 2:
                yield each[0], batch[0]
            else:
                yield np.stack([own[:, k] for k, own in enumerate(each)], axis=1), None

    def _disturbed_over_band(
        self, design: Design, draws: int, seed: Any
    ) -> Iterator[wideband.Judged]:
        for batch in self._batches(design, draws, seed):
            each = [one.radiated(self.scenario) for one in batch]
            paths = each[0] if design.positions.ndim == 2 else own_paths(each)
            positions = np.broadcast_to(
                batch[0].positions, (len(paths.amplitude), *batch[0].positions.shape[-2:])
            )
            for amplitude, length_m, places in zip(*paths, positions, strict=True):
                service = self._committed(design).holding(positions=places)
                yield wideband.judged(self, service, Paths(amplitude, length_m), design.beamformer)
