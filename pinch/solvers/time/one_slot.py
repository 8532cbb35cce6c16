"""One of a service's own slots as a problem by itself, with the other slots held."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments, Conduct
from pinch.model.design import Design
from pinch.model.system import System
from pinch.problem import Problem
from pinch.services.adapters import Adapter
from pinch.services.base import Metric, Service
from pinch.services.variables import Variable
from pinch.slots import SlottedProblem

MERIT = Metric("merit", "merit", "")


class Aim(NamedTuple):
    """What a slot's search raises.

    softness: one slot can seldom raise the least of terms that belong to many. So it raises their
        soft minimum, in which terms count that are within this part of their size of the least.
    seeks_feasibility: the constraints take the place of the terms.
    frees_variables: the service's variables may change too.
    """

    softness: float = 0.0
    seeks_feasibility: bool = False
    frees_variables: bool = False


def slot_problem(whole: SlottedProblem, design: Design, slot: int, aim: Aim) -> Problem:
    """The problem of this slot, with the others as the design has them."""
    return whole.each_slot[slot].serving(OneSlot(whole, design, slot, aim))


def slot_design(problem: Problem, design: Design, slot: int) -> Design:
    """The design's slot, with the variables that this slot's problem has."""
    own = design.in_slot(slot)
    variables = problem.evaluator.keywords(design.variables)
    return Design(own.positions, own.power_ratios, own.beamformer, variables)


class OneSlot(Adapter):
    """It puts one slot's arguments among the others', and asks the whole service."""

    def __init__(self, whole: SlottedProblem, design: Design, slot: int, aim: Aim) -> None:
        self._whole, self._calls, self._slot, self._aim = whole, whole.evaluator.calls, slot, aim
        super().__init__(whole.service, Conduct(rounding=self._calls.conduct.rounding))
        self._held = whole.arguments(design)
        self._width = aim.softness * float(np.abs(self._all_terms(self._held)).mean())
        vars(self).update(batched=True, adds_minima=True, _value_is_snr=False)
        if aim.seeks_feasibility or self._calls.service._value_is_snr:
            vars(self).update(metric=MERIT, score=np.asarray, has_rates=False)

    def seen(self, system: System) -> System:
        return self._whole

    def value(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        return self.terms(system, channels, beamformer, **more).min(axis=-1).sum(axis=-1)

    def terms(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        terms = self._all_terms(self._among_the_others(channels, beamformer, more))
        if terms.shape[-1] > 1 and 0 < self._width < np.inf:
            least = terms.min(axis=-1, keepdims=True)
            weights = np.exp((least - terms) / self._width)
            terms = least - self._width * np.log(weights.mean(axis=-1, keepdims=True))
        return terms if channels.ndim == 3 else terms[0]

    def constraints(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        found = self._calls.constraints(self._among_the_others(channels, beamformer, more))
        return found if channels.ndim == 3 else found[0]

    def _snr_limits(self, system: System, channels: Any, beamformer: Any, **more: Any) -> Any:
        found = self._calls.snr_limits(self._among_the_others(channels, beamformer, more))
        return found if channels.ndim == 3 else found[0]

    @property
    def has_constraints(self) -> bool:
        return self.inner.has_constraints and not self._aim.seeks_feasibility

    def variables(self, system: System) -> Mapping[str, Variable]:
        return self._calls.variables if self._aim.frees_variables else {}

    def precoder(self, system: System, channels: ComplexArray) -> ComplexArray | None:
        given = self._among_the_others(channels, self._held.beamformer[self._slot], {})
        if (found := self._whole.evaluator.precoder(given.channels)) is None:
            return None
        return found[:, self._slot] if channels.ndim == 3 else found[0, self._slot]

    def starts_from(self) -> Sequence[Service]:
        return ()

    def bound(self, system: System) -> None:
        return None

    def _allocation(self, system: System, channels: Any, beamformer: Any, **given: Any) -> Any:
        return {}

    def _all_terms(self, given: Arguments) -> FloatArray:
        """(count, rows, T)."""
        if not self._aim.seeks_feasibility:
            return self._calls.terms(given)
        return (self._calls.constraints(given) / self._whole.evaluator.constraint_scales)[:, None]

    def _among_the_others(self, channels: Any, beamformer: Any, more: Any) -> Arguments:
        """The whole service's arguments, with a leading axis."""
        count = len(channels) if channels.ndim == 3 else 1

        def with_own(held: Any, own: Any) -> Any:
            each = np.repeat(held[None], count, axis=0)
            each[:, self._slot] = own
            return each

        held = self._held if channels.shape[-1] == self._whole.scenario.ports else self._stand_ins
        keywords = {**held.keywords, **more}
        for name in set(self.needs) & set(more):
            keywords[name] = with_own(held.keywords[name], more[name])
        return Arguments(
            with_own(held.channels[0], channels), with_own(held.beamformer, beamformer), keywords
        )

    @cached_property
    def _stand_ins(self) -> Arguments:
        """The other slots with a port for each stream, as a search asks where only sizes count."""
        (channels,), beamformer, keywords = self._held
        columns = beamformer.reshape(*beamformer.shape[:2], -1)
        streams = columns.shape[2]
        each = np.linalg.norm(columns, axis=(1, 2), keepdims=True) / streams**0.5 + 1e-150
        beams = each * np.eye(streams, dtype=complex)
        sizes = np.abs(channels.conj() @ columns) / each + 0j
        return Arguments(sizes[None], beams if self._calls.streams else beams[..., 0], keywords)
