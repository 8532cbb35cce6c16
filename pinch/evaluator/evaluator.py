"""Judge designs on an ensemble of channels.

The order is always the same: the mean of each term and constraint over the frequencies, then the
service's objective over the receivers. That leaves one result for each case.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import HELD, Arguments, BatchedService, Conduct
from pinch.evaluator.outcome import Evaluation
from pinch.evaluator.trial import random_designs, try_service
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.system import System
from pinch.returned import numeric
from pinch.services.adapters import Adapter, innermost
from pinch.services.base import Service
from pinch.services.subclasses import is_redefined

# A constraint may be broken by this part of its typical size.
SLACK = 1e-9
# Gives a beamformer for each of the channels, from the one that comes with them.
Adapt = Callable[[Arguments], ComplexArray]


class Evaluator:
    """For one service in one system. Making it tries a service that is the user's."""

    def __init__(self, service: Service, system: System) -> None:
        self.service, self._system = service, system
        self.calls = BatchedService(service, system, self._conduct())

    def _conduct(self) -> Conduct:
        service, system = self.service, self._system
        if isinstance(service, Adapter):
            return service.conduct or try_service(service, system, self.sample)
        is_theirs = is_redefined(type(service)) or system.slots
        return try_service(service, system, self.sample) if is_theirs else Conduct()

    @cached_property
    def sample(self) -> Arguments:
        """Random designs, on which the service shows what it depends on."""
        return random_designs(self.service, self._system)

    def keywords(
        self, variables: Mapping[str, Any], ensemble: Ensemble | None = None
    ) -> dict[str, Any]:
        """What the service gets beside channels and beamformer: its variables, and its needs.

        Variables that are left out are in mid-range.
        """
        declared = self.calls.variables.items()
        keywords = {name: one._typed(variables.get(name, one.middle)) for name, one in declared}
        if ensemble is not None:
            keywords |= {name: getattr(ensemble, name) for name in self.service.needs}
        return keywords

    def allocation(
        self, channels: ComplexArray, beamformer: ComplexArray, variables: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The keyword that holds what the service derives from these channels, if anything."""
        found = self.service._allocation(self._system, channels, beamformer, **variables)
        return {HELD: found} if found else {}

    def precoder(self, channels: ComplexArray) -> ComplexArray | None:
        """The service's formula for the beamformer, for channels ([count,] K, N); None if none."""
        service, source = self.service, f"{self.calls.name}.precoder"
        if type(innermost(service)).precoder is Service.precoder:
            return None
        if channels.ndim == 3 and not service.batched:
            return np.array([self.precoder(one) for one in channels])
        found = service.precoder(self._system, channels.copy())
        if found is None:
            return None
        found, ports = numeric(source, found) + 0j, self._system.scenario.guides.ports
        return (
            found
            if ports.all_send
            else found * ports.sends[..., *[None] * bool(self.calls.streams)]
        )

    def at(self, given: Arguments, with_snr: bool = False) -> Evaluation:
        """Each of many designs, at one frequency."""
        value, violation, constraints = self.calls.value(given), 0.0, None
        if self.service.has_constraints:
            constraints = self.calls.constraints(given)
            violation = self._violation(constraints)
        snr = np.maximum(self.calls.snr_limits(given).min(axis=-1), 0) if with_snr else None
        return Evaluation(value, violation, snr, constraints)

    def judged(self, value: FloatArray, constraints: FloatArray) -> Evaluation:
        """The same from the service's answers: values (count,) and constraints (count, C)."""
        return Evaluation(value, self._violation(constraints))

    def evaluate(
        self,
        ensemble: Ensemble,
        beamformer: ComplexArray,
        variables: Mapping[str, Any],
        *,
        planned: ComplexArray | None = None,
        adapt: Adapt | None = None,
        with_snr: bool = True,
        most_frequencies: int | None = None,
    ) -> Evaluation:
        """Each case of the ensemble, or its only one. Beamformer and variables may vary by case.

        planned: the channels (K, N) that the transmitter believes in, if not the case's own.
        adapt: if given, each case and frequency gets a beamformer of its own.
        most_frequencies: a cap on them, for a rough look.
        """
        has_cases = ensemble.has_cases
        given = self._at_carrier(ensemble, beamformer, variables, planned, adapt)
        if ensemble.has_band:
            each = [
                self._over_band(case, self.calls.pick(given, i), adapt, most_frequencies)
                for i, case in enumerate(ensemble.cases() if has_cases else [ensemble])
            ]
            found = Evaluation(*map(np.array, zip(*each, strict=True)))
        else:
            found = self.at(given, with_snr)
        return found if has_cases else _only_case(found)

    def cases(
        self,
        ensemble: Ensemble,
        design: Design,
        planned: ComplexArray,
        adapt: Adapt | None,
        offsets: Iterator[FloatArray],
    ) -> Iterator[Arguments]:
        """What the service sees in the ensemble's draws, with the arguments of `evaluate`.

        offsets: over a band, the frequencies of each next draw, as parts of the band.
        """
        given = self._at_carrier(ensemble, design.beamformer, design.variables, planned, adapt)
        if not ensemble.has_band:
            yield given
            return
        for i, case in enumerate(ensemble.cases()):
            links = case.at_frequencies(next(offsets))
            some = self.at_frequencies(self.calls.pick(given, i), links)
            yield some if adapt is None else self._adapted(some, adapt)

    def _at_carrier(
        self,
        ensemble: Ensemble,
        beamformer: ComplexArray,
        variables: Mapping[str, Any],
        planned: ComplexArray | None,
        adapt: Adapt | None,
    ) -> Arguments:
        """With a leading axis, and with the beamformer adapted or else the allocation held."""
        channels = ensemble.channels if ensemble.has_cases else ensemble.channels[None]
        given = Arguments(channels, beamformer, self.keywords(variables, ensemble))
        fixes_more = len(variables) > len(self.calls.variables)
        if adapt is not None and not ensemble.has_band:
            return given._replace(beamformer=adapt(given))
        if planned is not None or fixes_more or ensemble.has_band:
            held = self.allocation(channels if planned is None else planned, beamformer, variables)
            return given._replace(keywords={**given.keywords, **held})
        return given

    def band_means(
        self,
        ensemble: Ensemble,
        given: Arguments,
        adapt: Adapt | None = None,
        most_frequencies: int | None = None,
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """One design's means over the band: terms (rows, T), constraints (C,), and each
        ln(1 + SNR), (U, J). The channels in `given` are not used.
        """
        count = ensemble.frequency_count(adapt is not None and ensemble.scenario.ports > 1)
        count, sums = min(count, most_frequencies or count), [np.zeros(1)] * 3
        for links in ensemble.over_band(count):
            some = self.at_frequencies(given, links)
            if adapt is not None:
                some = self._adapted(some, adapt)
            with np.errstate(all="ignore"):
                nats = np.log1p(self.calls.snr_limits(some))
                answers = self.calls.terms(some), self.calls.constraints(some), nats
            sums = [total + part.sum(axis=0) for total, part in zip(sums, answers, strict=True)]
        return sums[0] / count, sums[1] / count, sums[2] / count

    def at_frequencies(self, given: Arguments, links: ComplexArray) -> Arguments:
        """The same beamformer and variables, with these links, (F, K, N, M)."""
        needed = {"links": links} if "links" in given.keywords else {}
        return Arguments(links.sum(axis=-1), given.beamformer, {**given.keywords, **needed})

    def _over_band(
        self, ensemble: Ensemble, given: Arguments, adapt: Adapt | None, most: int | None
    ) -> Evaluation:
        """One case. A user's SNR is the flat one that would give its mean rate."""
        terms, constraints, nats = self.band_means(ensemble, given, adapt, most)
        value, snr = self.calls.value_of_terms(terms), np.expm1(np.maximum(nats.min(axis=-1), 0))
        found = Evaluation(value, self._violation(constraints), snr, constraints)
        if adapt is None or found.is_met:
            return found
        # A faded frequency cannot meet the constraints alone, where the band's mean can.
        return max(found, self._over_band(ensemble, given, None, most), key=lambda one: one.rank)

    def _adapted(self, given: Arguments, adapt: Adapt) -> Arguments:
        """Each frequency with a beamformer and an allocation of its own."""
        keywords = {name: values for name, values in given.keywords.items() if name != HELD}
        beamformers = adapt(given._replace(keywords=keywords))
        keywords |= self.allocation(given.channels, beamformers, {})
        return Arguments(given.channels, beamformers, keywords)

    def _violation(self, constraints: FloatArray) -> Any:
        """From (..., C) to (...)."""
        if (constraints >= 0).all():
            return np.zeros(constraints.shape[:-1])
        lack = np.nan_to_num(-constraints / self.scales_of(constraints), nan=np.inf).max(axis=-1)
        return np.where(lack > SLACK, lack, 0.0)

    def scales_of(self, constraints: FloatArray) -> FloatArray:
        """`constraint_scales`; or 1 for the other constraints of an allocation that is held."""
        scales = self.constraint_scales
        return scales if len(scales) == constraints.shape[-1] else np.ones(1)

    @cached_property
    def constraint_scales(self) -> FloatArray:
        """A typical size of each constraint, (C,)."""
        with np.errstate(all="ignore"):
            constraints = self.calls.constraints(self.sample)
        typical = np.median(np.abs(np.nan_to_num(constraints, posinf=0, neginf=0)), axis=0)
        return np.where(typical > 0, typical, 1)


def _only_case(found: Evaluation) -> Evaluation:
    value, violation, snr, _ = found
    violation = violation if isinstance(violation, float) else float(violation[0])
    return Evaluation(float(value[0]), violation, None if snr is None else snr[0])
