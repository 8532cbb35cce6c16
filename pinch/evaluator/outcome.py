"""The result of judging designs, and its form as one number."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.services.base import Service
from pinch.validation import InputError

# In `Problem.value` and in traces, a design that breaks a constraint is worth less than this.
UNMET = -1e100


class Evaluation(NamedTuple):
    """Of one design, or of many along a leading axis.

    value: what the service says, whether or not the constraints hold.
    violation: how far the worst constraint is broken, in units of its typical size; 0 if all hold.
    snr: each user's, linear, (..., U), if it was asked for.
    constraints: the service's, (..., C), if it has any.
    """

    value: Any
    violation: Any = 0.0
    snr: Any = None
    constraints: Any = None

    @property
    def is_met(self) -> Any:
        """Whether the constraints hold."""
        return self.violation == 0

    @property
    def rank(self) -> Any:
        """One number to order designs by: those that meet the constraints by value, and below
        them the others by how near they come.
        """
        if isinstance(self.violation, float) and self.violation == 0:
            return self.value
        nearness = UNMET * (1 + np.log1p(np.minimum(self.violation, 1e300)))
        return np.where(self.is_met, self.value, nearness)

    def best(self) -> int:
        """The index of the best design. One whose value is NaN comes last."""
        return int(np.nan_to_num(self.rank, nan=-np.inf).argmax())


def stacked(parts: Iterable[Evaluation]) -> Evaluation:
    """Evaluations of many cases each, one after the other."""
    each = [one._replace(violation=one.violation + np.zeros(len(one.value))) for one in parts]
    fields = zip(*each, strict=True)
    return Evaluation(*(None if one[0] is None else np.concatenate(one) for one in fields))


def scores(service: Service, found: Evaluation) -> FloatArray:
    """What results report. It is NaN where a constraint is broken, and for no other reason."""
    scored = scores_of_ranks(service, found.rank)
    wrong = (np.isnan(found.value) | ~np.isfinite(scored)) & found.is_met
    if wrong.any():
        raise InputError(
            f"{service._name} scores the design as {scored[wrong][0]}; it must give a finite number"
        )
    return scored


def scores_of_ranks(service: Service, ranks: Any) -> FloatArray:
    """The scores of a solver's trace, or of other results of `Problem.value`."""
    ranks = np.array(ranks, float)
    is_met = ~(np.isfinite(ranks) & (ranks <= UNMET))
    if is_met.all():
        return np.array(service.score(ranks), float)
    scored = np.full(ranks.shape, np.nan)
    scored[is_met] = service.score(ranks[is_met])
    return scored
