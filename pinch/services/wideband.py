"""Judge a design over a band: each user's rate is its mean, and the objective comes after that."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model import band
from pinch.model.channel import Paths
from pinch.model.design import Design
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.services.base import Service
from pinch.services.machinery import Machinery


class Judged(NamedTuple):
    """snr: for each user, the flat one that would give its mean rate, (K,)."""

    snr: FloatArray
    value: float


def adapts(system: System, service: Machinery) -> bool:
    """Whether each frequency gets its own precoder. Switches and phase shifters are flat."""
    is_digital = system.fixed_beamformer is None and not system.wiring.selects and service.precodes
    return system.scenario.adaptive_beamformer and is_digital


def judged(
    system: System,
    service: Machinery,
    paths: Paths,
    beamformer: ComplexArray,
    most: int | None = None,
) -> Judged:
    """paths: with sqrt(p) / sigma in them. most: a cap on the frequencies, for a rough look."""
    found = _judged(system, service, paths, beamformer, most, follows := adapts(system, service))
    if follows and not service.is_met(found.value):
        # A faded frequency cannot meet the constraints alone, where the band's mean can.
        flat = _judged(system, service, paths, beamformer, most, False)
        return max(found, flat, key=lambda one: one.value)
    return found


def _judged(
    system: System,
    service: Machinery,
    paths: Paths,
    beamformer: ComplexArray,
    most: int | None,
    follows: bool,
) -> Judged:
    scenario, rng = system.scenario, np.random.default_rng(0)
    count = band.frequency_count(scenario, paths, follows and scenario.waveguides > 1)
    count, nats, answers = min(count, most or count), np.zeros(1), np.zeros(1)
    for links in band.over_band(scenario, paths, count):
        serving, channels = service.holding(links=links), links.sum(axis=-1)
        beams = _precoded(system, serving, channels, beamformer, rng) if follows else beamformer
        nats = nats + serving.nats(system, channels, beams).sum(axis=0)
        answers = answers + serving.answers(system, channels, beams).sum(axis=0)
    snr = np.expm1(np.maximum(nats.min(axis=-1), 0) / count)
    return Judged(snr, float(service.worth(system, snr, answers / count)))


def _precoded(
    system: System,
    service: Machinery,
    channels: ComplexArray,
    beamformer: ComplexArray,
    rng: np.random.Generator,
) -> ComplexArray:
    if (chain := system.wiring.chain) == 1:
        return service.adapted(system, channels, beamformer, rng)
    if service.moves_between_users or service.needs:  # its shifters are not one set
        return beamformer
    shifters, digital = system.wiring.factors(beamformer)
    rows = system.scenario.guides.y_m[::chain].tolist()
    places = None if system.fixed_positions is None else system.fixed_positions[::chain]
    scenario = system.scenario.changed(waveguides=len(rows), waveguide_y_m=rows, waveguide_x_m=None)
    behind = replace(system, scenario=scenario, fixed_positions=places, wiring=Wiring())
    combined = (channels.reshape(*channels.shape[:2], -1, chain) * shifters.conj()).sum(axis=-1)
    found = np.repeat(service.adapted(behind, combined, digital, rng), chain, axis=1)
    return found * shifters.reshape(-1, *[1] * (beamformer.ndim - 1))


@dataclass(frozen=True, eq=False)
class OverBand(Service):
    """A service's objective for one beamformer at these frequencies' `channels`, (F, K, N). It
    ignores the carrier's channels, so the search may move the beamformer and the variables alone.
    """

    inner: Machinery
    inner_system: System
    channels: ComplexArray
    batched = True

    @classmethod
    def of(
        cls, system: System, service: Machinery, design: Design, offsets: FloatArray
    ) -> "OverBand":
        """A constraint that just holds on a sample would break when judged, so a service that
        has any gets the judge's frequencies in place of `offsets`.
        """
        scenario, paths = system.scenario, system.paths(design)
        links = band.at_frequencies(scenario, paths, offsets)
        sampled = service.holding(links=links)
        if sampled.mean_constraints(system, links.sum(axis=-1), design.beamformer) is not None:
            count = band.frequency_count(scenario, paths)
            links = np.concatenate(list(band.over_band(scenario, paths, count)))
        return cls(service.holding(links=links), system, links.sum(axis=-1))

    @property
    def metric(self) -> Any:
        return self.inner.metric

    @property
    def full_power(self) -> bool:
        return bool(self.inner.full_power)

    @property
    def adds_minima(self) -> bool:
        return bool(self.inner.adds_minima)

    def score(self, value: Any) -> Any:
        return value * self.metric.sign

    def streams(self, system: System) -> int | None:
        return self.inner.streams(self.inner_system)

    def variables(self, system: System) -> Any:
        return self.inner.variables(self.inner_system)

    def terms(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return self.inner.holding(**more).mean_terms(self.inner_system, self.channels, beamformer)

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return self.inner.holding(**more).mean_constraints(
            self.inner_system, self.channels, beamformer
        )
