"""What a solver is asked to do."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.bounds.base import Bound
from pinch.evaluator.calls import Arguments
from pinch.evaluator.evaluator import Adapt, Evaluator
from pinch.evaluator.likeness import unchanged_parent
from pinch.evaluator.measures import measured
from pinch.evaluator.outcome import Evaluation, scores, stacked
from pinch.model.design import TOLERANCE, Design, InfeasibleDesignError
from pinch.model.ensemble import Ensemble
from pinch.model.motion import Motion
from pinch.model.scenario import Scenario
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.randomness import Seed, Stratified, Stream, generator
from pinch.services.adapters import innermost
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.subclasses import has_measure, has_stale_bound, is_redefined
from pinch.validation import InputError

if TYPE_CHECKING:
    from pinch.solvers.backends.base import Backend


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

    service: Any = field(default=Broadcast(), kw_only=True)  # a Service
    lossier: Scenario | None = field(default=None, kw_only=True)

    @cached_property
    def evaluator(self) -> Evaluator:
        """What asks the service for a design's worth."""
        return Evaluator(self.service, self)

    @cached_property
    def backend(self) -> "Backend":
        """What searches for the service. Even judging needs it, where the beamformer adapts."""
        from pinch.solvers.backends.choice import backend_of  # which is built on problems

        return backend_of(self.service, self.scenario.guides.ports.are_plain)

    # What a design is worth.

    def evaluate(
        self, design: Design, with_snr: bool = False, most_frequencies: int | None = None
    ) -> Evaluation:
        """The design's value and violation in the room as it was planned, and over any band.

        It does not check the hardware's constraints. most_frequencies: a cap, for a rough look.
        """
        last_design, last_cap, last = self.memory.get("evaluated", (None, None, None))
        is_known = last_design is design and last_cap == most_frequencies
        if is_known and not (with_snr and last.snr is None):
            return last
        ensemble = self.ensemble(design)
        found = self.evaluator.evaluate(
            ensemble,
            design.beamformer,
            design.variables,
            adapt=self.band_adaptation() if ensemble.has_band else None,
            with_snr=with_snr,
            most_frequencies=most_frequencies,
        )
        self.memory["evaluated"] = design, most_frequencies, found
        return found

    def value(self, design: Design) -> float:
        """The number to raise: the service's `value`. For plain broadcast that is the min SNR.

        It is below -1e100 if the design breaks the service's own constraints, and rises as the
        design nears them. Like `snr`, it does not check the hardware's.
        """
        return float(self.evaluate(design).rank)

    def snr(self, design: Design) -> FloatArray:
        """Each user's SNR, or SINR where there is interference; linear, (K,).

        Over a band, it is the flat one that would give the user's mean rate.
        """
        return self.evaluate(design, with_snr=True).snr.copy()

    def min_snr(self, design: Design) -> float:
        """The lowest of `snr`."""
        return float(self.snr(design).min())

    def disturbed(self, design: Design, draws: int, seed: Seed | np.random.Generator) -> Draws:
        """The design in each of `draws` draws of the scenario's disturbances."""
        found = self.in_draws(design, draws, seed)
        return Draws(found.snr, scores(self.service, found))

    def in_draws(self, design: Design, draws: int, seed: Seed | np.random.Generator) -> Evaluation:
        """The same as an evaluation, with the draws on its first axis."""
        planned, adapt = self.ensemble(design).channels, self._adaptation(seed)
        return stacked(
            self.evaluator.evaluate(
                some, design.beamformer, design.variables, planned=planned, adapt=adapt
            )
            for some in self._drawn(design, draws, seed)
        )

    def measured(self, design: Design, draws: int, seed: Seed) -> dict[str, FloatArray]:
        """The service's measures in the same draws, each (draws,).

        Over a band, each draw has a frequency of its own, and together they cover the band.
        """
        kind: type = type(innermost(self.service))
        if not has_measure(kind):
            return {}
        planned, adapt = self.ensemble(design).channels, self._adaptation(seed)
        rng = generator(seed, Stream.MEASURES)
        offsets = iter(Stratified(rng).random((draws, 1)) - 0.5)
        each = (
            self.evaluator.cases(some, design, planned, adapt, offsets)
            for some in self._drawn(design, draws, seed)
        )
        return measured(self.evaluator.calls, chain.from_iterable(each), rng)

    def _drawn(
        self, design: Design, draws: int, seed: Seed | np.random.Generator
    ) -> Iterator[Ensemble]:
        return self.disturbances(deepcopy(seed)).ensembles(design, draws)

    def _adaptation(self, seed: Seed | np.random.Generator) -> Adapt | None:
        """What gives each draw a beamformer of its own, if it gets one."""
        if self.scenario.bandwidth_hz:
            return self.band_adaptation()
        if not self.scenario.adaptive_beamformer or self.fixed_beamformer is not None:
            return None
        is_generator = isinstance(seed, np.random.Generator)
        rng: Any = deepcopy(seed) if is_generator else generator(seed, Stream.ADAPTATION)  # type: ignore[arg-type]
        return partial(self.backend.adapt, self, rng=rng)

    def arguments(self, design: Design) -> Arguments:
        """The service's arguments at the carrier, as a batch of this one design."""
        ensemble = self.ensemble(design)
        keywords = self.evaluator.keywords(design.variables, ensemble)
        return Arguments(ensemble.channels[None], design.beamformer, keywords)

    def band_adaptation(self) -> Adapt | None:
        """What gives each frequency a precoder, if it gets one. Switches and shifters are flat."""
        is_analog = self.fixed_beamformer is not None or self.wiring.selects
        if is_analog or not (self.scenario.adaptive_beamformer and self.service._precodes):
            return None
        return self._precoders_behind_shifters if self.wiring.chain > 1 else self._precoders

    def _precoders(self, given: Arguments) -> ComplexArray:
        """From a fixed seed, so that a design has one score."""
        return self.backend.adapt(self, given, np.random.default_rng(0))

    def _precoders_behind_shifters(self, given: Arguments) -> ComplexArray:
        channels, beamformer, keywords = given
        if self.service.moves_between_users or self.service.needs:  # its shifters are not one set
            return beamformer
        size, (shifters, digital) = self.wiring.chain, self.wiring.factors(beamformer)
        combined = (channels.reshape(*channels.shape[:2], -1, size) * shifters.conj()).sum(axis=-1)
        found = self._radio_chains._precoders(Arguments(combined, digital, keywords))
        return np.repeat(found, size, axis=1) * shifters.reshape(-1, *[1] * (beamformer.ndim - 1))

    @cached_property
    def _radio_chains(self) -> Self:
        """The same with one waveguide for each radio chain, as the digital precoder sees it."""
        size = self.wiring.chain
        rows = self.scenario.guides.y_m[::size].tolist()
        scenario = self.scenario.changed(
            waveguides=len(rows), waveguide_y_m=rows, waveguide_x_m=None
        )
        places = None if self.fixed_positions is None else self.fixed_positions[::size]
        return replace(self, scenario=scenario, fixed_positions=places, wiring=Wiring())

    # Bounds.

    @cached_property
    def bound(self) -> Bound:
        """On the value. It guides the search, and may be only an estimate; see `proven_bound`."""
        if self._inherits_a_stale_bound:
            return self._as_built_in.bound if self._as_built_in else Bound(np.nan)
        found = self.service.bound(self)
        return (
            found if isinstance(found, Bound) else Bound(np.nan if found is None else float(found))
        )

    def proven_bound(self, design: Design) -> tuple[float, float]:
        """The bounds to report beside a design: on the value, and on the min SNR. NaN if none."""
        service, found = self.service, self.bound.value
        if not is_redefined(type(service)):
            found = service._proven_bound(self, found)
            return found, service._min_snr_for(found, len(self.users))
        if not self._inherits_a_stale_bound:
            return found, np.nan
        parent = self._as_built_in
        is_alike = parent is not None and np.isclose(parent.value(design), self.value(design))
        return parent.proven_bound(design) if parent and is_alike else (np.nan, np.nan)

    @property
    def is_out_of_reach(self) -> bool:
        """Whether a bound proves that no design meets the service's constraints."""
        return not self._inherits_a_stale_bound and self.service._is_out_of_reach(self)

    @property
    def _inherits_a_stale_bound(self) -> bool:
        kind: type = type(self.service)
        return has_stale_bound(kind)

    # Related problems.

    @cached_property
    def equivalent(self) -> Self | None:
        """A quicker problem whose best design may be this one's too; or None.

        It lacks the floors, or has the built-in service in place of a subclass that answers alike.
        """
        simpler = self.service._without_floors()
        return self._as_built_in if simpler is None else replace(self, service=simpler)

    def is_answered_by_equivalent(self, given: Arguments) -> BoolArray:
        """Whether each design meets this problem's constraints, at its score in the equivalent."""
        assert self.equivalent is not None
        here, there = self.evaluator.at(given), self.equivalent.evaluator.at(given)
        same = np.isclose(
            self.service.score(here.value), self.equivalent.service.score(there.value)
        )
        return same & here.is_met

    @cached_property
    def _as_built_in(self) -> Self | None:
        parent: Service | None = unchanged_parent(self.evaluator)
        return None if parent is None else replace(self, service=parent)

    @cached_property
    def narrowband(self) -> Self:
        """The same at the carrier alone. It is this very problem if there is no band."""
        if not self.scenario.bandwidth_hz:
            return self
        lossier = self.lossier and self.lossier.changed(bandwidth_hz=0.0)
        return replace(self, scenario=self.scenario.changed(bandwidth_hz=0.0), lossier=lossier)

    def within(self, reach_m: FloatArray | None) -> Self:
        """The same for antennas of this reach. It keeps all that has been found out."""
        limited = replace(self, reach_m=reach_m)
        known = "sight", "path_table", "memory", "evaluator", "bound"
        vars(limited).update({name: vars(self)[name] for name in known if name in vars(self)})
        return limited

    def serving(self, service: Service) -> Self:
        """The same room for another service. It keeps what is known of the room."""
        other = replace(self, service=service)
        known = "sight", "path_table"
        vars(other).update({name: vars(self)[name] for name in known if name in vars(self)})
        return other

    def among(self, kept: Any) -> Self:
        return replace(super().among(kept), lossier=None)

    def with_ports(self, kept: Sequence[int]) -> Self:
        return replace(super().with_ports(kept), lossier=None)

    def alone(self, n: int) -> Self:
        return replace(super().alone(n), lossier=None)

    # Making and checking designs.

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
        if declared := self.service.variables(self):
            chosen = {name: one.middle for name, one in declared.items()}
            for name, values in (variables or {}).items():
                if name in declared and np.shape(values) == declared[name].shape:
                    chosen[name] = declared[name]._typed(values)
            placed = replace(placed, variables=chosen)
        if beamformer is None:
            allowed = self.backend.first_beamformer(self, self.channels(placed))
        elif self.fixed_beamformer is not None:
            allowed = self.service.allowed(self, np.asarray(beamformer))
        else:
            allowed = self.service.allowed(self, placed.beamformer)
        return placed if allowed is placed.beamformer else placed.with_beamformer(allowed)

    def violations(self, design: Design) -> list[str]:
        """One message for each constraint, or rule of the scheme, that the design breaks."""
        broken = self.antenna_violations(design.positions, design.power_ratios)
        broken += self.variable_violations(design.variables)
        return broken or self.service.violations(self, self.channels(design), design.beamformer)

    def antenna_violations(self, positions: FloatArray, ratios: FloatArray) -> list[str]:
        """Those of the antennas, (N, M); or of each slot's, (K, N, M), where they move."""
        has_slots = positions.ndim == ratios.ndim == 3 and self.service.moves_between_users
        if not (has_slots and len(positions) == len(ratios) == len(self.users)):
            return self.placement_violations(positions, ratios)
        slots = zip(positions, ratios, strict=True)
        return [message for slot in slots for message in self.placement_violations(*slot)]

    def motion(self, moves_per_slot: int = 1) -> Motion:
        """The limit on the antennas' speed. Those that are fixed have none to keep to."""
        if self.fixed_positions is not None:
            return Motion(self.scenario)
        return Motion(self.scenario, self.scenario.reach_m / moves_per_slot)

    def variable_violations(self, given: Mapping[str, Any]) -> list[str]:
        """Those of one design's variables."""
        declared = self.service.variables(self)
        if not declared and not given:
            return []
        known = {**declared, **self.service._allocation_variables(self)}
        if not set(declared) <= set(given) <= set(known):
            return [f"variables: the service has {sorted(declared)}, not {sorted(given)}"]
        return [
            f"variables: {name} must be as {known[name]} says"
            for name, values in given.items()
            if not known[name].allows(values, TOLERANCE)
        ]

    def require_feasible(self, design: Design, source: str = "the design") -> None:
        """Raise InfeasibleDesignError unless the design has no `violations`."""
        if not isinstance(design, Design):
            raise InfeasibleDesignError(f"{source} is a {type(design).__name__}, not a Design")
        if broken := self.violations(design):
            messages = "; ".join(dict.fromkeys(broken))
            raise InfeasibleDesignError(f"{source} is infeasible. {messages}")

    def require_streams_for_scheme(self) -> None:
        """Raise InputError if a rule on the beamformer has no meaning for the service's streams."""
        service, wiring = self.service, self.wiring
        if self.fixed_beamformer is None and not (wiring.nulls or wiring.dedicated):
            return
        streams, users = service.streams(self), len(self.users) - self.probes
        guides = int(self.scenario.guides.ports.sends.sum())
        has = f"{service._name} has {streams or 'no'} streams for {users} users"
        has += f" on {guides} waveguides"
        shares_the_air = (streams or 1) > 1 and not service.moves_between_users
        if self.fixed_beamformer is not None and shares_the_air:
            raise InputError(
                f"a fixed beamformer is one stream's, and {has}; leave that scheme out"
            )
        if wiring.nulls and not streams == service._addressees(self).shape[1] <= users <= guides:
            raise InputError(
                f"zero forcing needs a stream and a waveguide for each user, and {has}"
            )
        if wiring.dedicated and not 0 < (streams or 0) <= guides:
            raise InputError(f"dedicated needs a waveguide for each stream, and {has}")
