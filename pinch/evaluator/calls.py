"""Call a service on many designs at once, whatever its own methods allow."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.system import System
from pinch.returned import real
from pinch.services.base import Service

# What a service may need, with the number of its axes for one design.
NEEDS = {"positions": 2, "links": 3}
# The keyword under which a held allocation travels. The service itself never sees it.
HELD = "held allocation"


class Arguments(NamedTuple):
    """For many designs. `channels` is (count, K, N); the beamformer and each keyword either have
    that leading axis too, or hold for all designs.
    """

    channels: ComplexArray
    beamformer: ComplexArray
    keywords: Mapping[str, Any]


class Conduct(NamedTuple):
    """How a service may be called. The defaults are those of pinch's own; trial.py finds others'.

    is_trusted: it leaves its arguments alone, and returns new arrays of floats.
    batches_channels, batches_all: a leading axis works on the channels alone; on every argument.
    has_terms: its value is the least of its terms.
    rounding: the relative error of its answers, where that is above double precision's.
    """

    is_trusted: bool = True
    batches_channels: bool = True
    batches_all: bool = True
    has_terms: bool = True
    rounding: float = 0.0


class BatchedService:
    """A service in a system, whose methods all take `Arguments` and return new arrays of floats."""

    def __init__(self, service: Service, system: System, conduct: Conduct) -> None:
        self.service, self.system, self.conduct = service, system, conduct
        self.name = service._name
        self.streams, self.variables = service.streams(system), dict(service.variables(system))
        self._beamformer_axes = (1 if self.streams is None else 2) + bool(system.slots)
        self._axes = {name: len(one.shape) for name, one in self.variables.items()}
        self._axes |= {name: axes + bool(system.slots) for name, axes in NEEDS.items()}
        if service.moves_between_users:
            self._axes["positions"] += 1

    def value(self, given: Arguments) -> FloatArray:
        """The number to raise, (count,)."""
        return self._ask("value", given).reshape(len(given.channels))

    def terms(self, given: Arguments) -> FloatArray:
        """Numbers (count, rows, T) whose least in each row add up to the objective.

        A service without terms has its value as the only one.
        """
        found = self._ask("terms" if self.conduct.has_terms else "value", given)
        has_rows = found.ndim == 3 and self.conduct.has_terms and self.service.adds_minima
        return found if has_rows else found.reshape(len(found), 1, -1)

    def constraints(self, given: Arguments) -> FloatArray:
        """Numbers (count, C) that must be at least 0. C may be 0."""
        if not self.service.has_constraints:
            return np.zeros((len(given.channels), 0))
        return self._ask("constraints", given).reshape(len(given.channels), -1)

    def answers(self, given: Arguments) -> FloatArray:
        """The terms and then the constraints, side by side: (count, rows T + C)."""
        with np.errstate(all="ignore"):
            terms = self.terms(given)
            return np.hstack([terms.reshape(len(terms), -1), self.constraints(given)])

    def snr_limits(self, given: Arguments) -> FloatArray:
        """Linear SNRs, (count, U, J), whose least over J is each user's."""
        return self._ask("_snr_limits", given)

    def value_of_terms(self, terms: FloatArray) -> FloatArray:
        """From (..., rows, T) to the value, (...)."""
        objective = terms.min(axis=-1).sum(axis=-1)
        is_rate = self.service._value_is_snr and self.conduct.has_terms
        return np.expm1(np.log(2) * objective) if is_rate else objective

    def terms_at(self, value: float) -> float:
        """The inverse: what the rows' least terms add up to, at this value."""
        is_rate = self.service._value_is_snr and self.conduct.has_terms
        return float(np.log2(1 + value)) if is_rate else value

    def pick(self, given: Arguments, index: Any) -> Arguments:
        """Some of the designs. One number as the index gives one, without the leading axis."""
        channels, beamformer, keywords = given
        beamformer = beamformer[index] if beamformer.ndim > self._beamformer_axes else beamformer
        return Arguments(channels[index], beamformer, self.pick_keywords(keywords, index))

    def pick_keywords(self, keywords: Mapping[str, Any], index: Any) -> dict[str, Any]:
        """The same for the keywords alone."""
        picked = {}
        for name, values in keywords.items():
            if name == HELD:
                picked[name] = {n: one[index] if one.ndim > 1 else one for n, one in values.items()}
            else:
                picked[name] = values[index] if np.ndim(values) > self._axes[name] else values
        return picked

    def one(self, method: str, channels: Any, beamformer: Any, keywords: Mapping[str, Any]) -> Any:
        """One call of the service's method. It gets copies, as it may work in place."""
        service, keywords = self.service, dict(keywords)
        if HELD in keywords:
            service = service._holding(keywords.pop(HELD))
        if self.conduct.is_trusted:
            return getattr(service, method)(self.system, channels, beamformer, **keywords)
        keywords = {name: np.array(values)[()] for name, values in keywords.items()}
        found = getattr(service, method)(
            self.system, channels.copy(), beamformer.copy(), **keywords
        )
        return None if found is None else real(f"{self.name}.{method}", found)

    def _ask(self, method: str, given: Arguments) -> FloatArray:
        """The method's answers, with the designs on the first axis."""
        is_shared = given.beamformer.ndim == self._beamformer_axes and all(
            name == HELD or np.ndim(values) == self._axes[name]
            for name, values in given.keywords.items()
        )
        if is_shared and self.conduct.batches_channels:
            found = self.one(method, *given)
        elif self.conduct.batches_all:
            found = self.one(method, *self._each_with_its_own(given))
        else:
            return self._one_by_one(method, given)
        count = len(given.channels)
        if found is None:
            return np.zeros((count, 0))
        return found if np.shape(found)[:1] == (count,) else np.reshape(found, (count, -1))

    def _each_with_its_own(self, given: Arguments) -> Arguments:
        """With the leading axis on every argument."""
        channels, beamformer, keywords = given

        def stacked(values: Any, axes: int) -> Any:
            values = np.asarray(values)
            return values[None].repeat(len(channels), axis=0) if values.ndim == axes else values

        keywords = {
            name: values if name == HELD else stacked(values, self._axes[name])
            for name, values in keywords.items()
        }
        return Arguments(channels, stacked(beamformer, self._beamformer_axes), keywords)

    def _one_by_one(self, method: str, given: Arguments) -> FloatArray:
        if given.keywords:
            found = [self.one(method, *self.pick(given, i)) for i in range(len(given.channels))]
        else:
            found = self._one_by_one_without_keywords(method, given)
        return np.zeros((len(found), 0)) if found[0] is None else np.array(found, float)

    def _one_by_one_without_keywords(self, method: str, given: Arguments) -> list[Any]:
        """The same as `one` for each. A search spends its time here, so all are copied at once."""
        call, system, source = getattr(self.service, method), self.system, f"{self.name}.{method}"
        channels, beamformers = given.channels.copy(), given.beamformer
        if beamformers.ndim == self._beamformer_axes:
            beamformers = beamformers[None].repeat(len(channels), axis=0)
        found = []
        for own_channels, own_beamformer in zip(channels, beamformers.copy(), strict=True):
            answer = call(system, own_channels, own_beamformer)
            is_plain = type(answer) is np.float64 or answer is None
            found.append(answer if is_plain else real(source, answer))
        return found
