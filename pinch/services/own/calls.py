"""Call a user's service on many designs at once, as far as it allows."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.system import System
from pinch.services import bounds
from pinch.services.base import Service, Variable
from pinch.validation import InputError

SAMPLES = 23  # a count that no axis is likely to share, so that a wrong broadcast shows
NEEDS = {"positions": 2, "links": 3}
Method = Callable[..., Any]


class Designs(NamedTuple):
    """A service's arguments. The channels have a leading axis; the others may have it too."""

    channels: ComplexArray
    beamformer: ComplexArray
    more: Mapping[str, Any]


class Calls:
    """objective: the service's `terms`, or its `value`. constraints: that method, or None.

    sample: random designs, from a seed of its own, on which the service's habits are tried.
    """

    def __init__(self, service: Service, system: System) -> None:
        self.service, self.system, self.name = service, system, type(service).__name__
        self.streams, self.variables = service.streams(system), dict(service.variables(system))
        if unknown := set(service.needs) - set(NEEDS):
            raise InputError(
                f"{self.name}.needs has {min(unknown)!r}; choose from {', '.join(NEEDS)}"
            )
        if not all(isinstance(one, Variable) for one in self.variables.values()):
            raise InputError(f"{self.name}.variables must give a pinch.Variable for each name")
        self._axes = NEEDS | {name: len(one.shape) for name, one in self.variables.items()}
        self.sample = self._drawn(np.random.default_rng(0))
        first = self._one(self.sample, 0)
        with np.errstate(all="ignore"):
            terms, constraints = (first(method) for method in (service.terms, service.constraints))
            if terms is None and type(service).value is Service.value:
                raise InputError(f"{self.name} needs the method value, or terms")
            value = first(service.value)
        if np.size(value) != 1:
            raise InputError(f"{self.name}.value must give one number, not shape {np.shape(value)}")
        self.pools = len(terms) if service.adds_minima and np.ndim(terms) == 2 else 1
        if terms is not None and not agree(self.pooled(terms), value):
            raise InputError(f"{self.name}.value must be the least of its terms; mend one of them")
        low, high = (
            service.score(np.array([0, 0.1]) * (abs(value) + 1e-9) + value)
            if np.isfinite(value)
            else (0, 0)
        )
        if service.metric.sign * (high - low) < 0:
            raise InputError(
                f"{self.name}.value is always raised, so its score must "
                f"{'fall' if service.metric.lower_is_better else 'rise'} with it; mend score, or "
                "the metric's lower_is_better"
            )
        self.has_terms = terms is not None
        self.objective: Method = service.terms if self.has_terms else service.value
        self.counts = np.size(terms), 0 if constraints is None else np.size(constraints)
        self.constraints: Method | None = service.constraints if self.counts[1] else None

    def pooled(self, terms: FloatArray) -> float:
        """One design's value, from its terms."""
        return float(np.reshape(terms, (self.pools, -1)).min(axis=1).sum())

    def ask(self, method: Method, designs: Designs) -> FloatArray:
        """The answers, (count, any)."""
        channels, beamformer, more = designs
        count = len(channels)
        is_shared = beamformer.ndim == 1 + bool(self.streams) and all(
            np.ndim(one) == self._axes[name] for name, one in more.items()
        )
        if is_shared and self._batching[0]:
            return np.asarray(method(self.system, channels, beamformer, **more)).reshape(count, -1)
        if not self._batching[1]:
            return self._in_turn(method, designs, is_shared)
        if beamformer.ndim == 1 + bool(self.streams):
            beamformer = np.broadcast_to(beamformer, (count, *beamformer.shape))
        more = {
            name: np.broadcast_to(one, (count, *np.shape(one)))
            if np.ndim(one) == self._axes[name]
            else one
            for name, one in more.items()
        }
        return np.asarray(method(self.system, channels, beamformer, **more)).reshape(count, -1)

    def answers(self, designs: Designs) -> FloatArray:
        """The objective's, then the constraints'."""
        methods = filter(None, (self.objective, self.constraints))
        with np.errstate(all="ignore"):
            return np.hstack([self.ask(method, designs) for method in methods])

    def _in_turn(self, method: Method, designs: Designs, is_shared: bool = False) -> FloatArray:
        system, (channels, beamformer, more) = self.system, designs
        if is_shared:
            found = [method(system, one, beamformer, **more) for one in channels]
        else:
            found = [self._one(designs, i)(method) for i in range(len(channels))]
        return np.array(found, float).reshape(len(channels), -1)

    def _one(self, designs: Designs, i: int) -> Callable[[Method], Any]:
        channels, beamformer, more = self.picked(designs, i)
        return lambda method: method(self.system, channels, beamformer, **more)

    def picked(self, designs: Designs, i: int) -> Designs:
        """Design i alone, without the leading axis."""
        channels, beamformer, more = designs
        is_shared = beamformer.ndim == 1 + bool(self.streams)
        return Designs(
            channels[i], beamformer if is_shared else beamformer[i], self.keywords(more, i)
        )

    def keywords(self, more: Mapping[str, Any], i: int) -> dict[str, Any]:
        return {
            name: one[i] if np.ndim(one) > self._axes[name] else one for name, one in more.items()
        }

    @cached_property
    def scales(self) -> FloatArray:
        """A typical size of each constraint."""
        sizes = np.abs(
            np.nan_to_num(self.answers(self.sample)[:, self.counts[0] :], posinf=0, neginf=0)
        )
        return np.where((typical := np.median(sizes, axis=0)) > 0, typical, 1)

    @cached_property
    def _batching(self) -> tuple[bool, bool]:
        """Whether a leading axis works on the channels alone, and on every argument."""
        shared = self.picked(self.sample, 0)._replace(channels=self.sample.channels)
        methods = list(filter(None, (self.service.value, self.objective, self.constraints)))

        def works(designs: Designs) -> bool:
            try:
                with np.errstate(all="ignore"):
                    return self.service.batched and all(
                        agree(
                            np.reshape(
                                one(self.system, *designs[:2], **designs.more), (SAMPLES, -1)
                            ),
                            self._in_turn(one, designs),
                        )
                        for one in methods
                    )
            except Exception:  # one at a time, a real fault shows again
                return False

        return works(shared), works(self.sample)

    def _drawn(self, rng: np.random.Generator) -> Designs:
        scenario, users = self.system.scenario, len(self.system.users)

        def normal(*shape: int) -> ComplexArray:
            return rng.normal(size=(SAMPLES, *shape, 2)).view(complex)[..., 0] / 2**0.5

        gain = bounds.highest_gains(self.system).mean() / scenario.power_w / scenario.antennas
        links = normal(users, scenario.waveguides, scenario.antennas) * (gain or 1.0) ** 0.5
        links *= 10 ** rng.uniform(-1.5, 0, (SAMPLES, users, 1, 1))
        beams = normal(scenario.waveguides, self.streams or 1)
        beams *= 10 ** rng.uniform(-1.5, 0, (SAMPLES, 1, self.streams or 1))
        beams *= scenario.power_w**0.5 / np.linalg.norm(beams, axis=(1, 2), keepdims=True)
        beams *= 1 if self.service.full_power else 10 ** rng.uniform(-1, 0, (SAMPLES, 1, 1))
        start_m, end_m = scenario.guides.start_m[:, None], scenario.guides.end_m[:, None]
        positions = np.sort(rng.uniform(start_m, end_m, (SAMPLES, *links.shape[2:])))
        more = {name: {"positions": positions, "links": links}[name] for name in self.service.needs}
        count = sum(one.size or 1 for one in self.variables.values())
        more |= unpacked(self.variables, rng.uniform(0.1, 0.9, (SAMPLES, count)))
        return Designs(links.sum(axis=-1), beams if self.streams else beams[..., 0], more)


def agree(one: Any, other: Any) -> bool:
    size = np.abs(np.nan_to_num(other, posinf=0, neginf=0)).max()
    return bool(np.allclose(one, other, rtol=1e-7, atol=1e-9 * size, equal_nan=True))


def unpacked(variables: Mapping[str, Variable], levels: FloatArray) -> dict[str, FloatArray]:
    """The variables, from the levels between 0 and 1 that the search moves, (..., count)."""
    found, at = {}, 0
    for name, one in variables.items():
        own = levels[..., at] if one.size is None else levels[..., at : at + one.size]
        if one.adds_up:
            own = own + 1e-12
            own /= own.sum(axis=-1, keepdims=True)
        found[name], at = one.low + (one.high - one.low) * own, at + (one.size or 1)
    return found


def packed(variables: Mapping[str, Variable], values: Mapping[str, Any]) -> FloatArray:
    levels = [(np.ravel(values[n]) - v.low) / (v.high - v.low) for n, v in variables.items()]
    return np.clip(np.concatenate([[], *levels]), 0, 1)
