"""How a design's results in many draws become one: their mean, or what all but a share reach."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.evaluator import SLACK, Evaluator
from pinch.evaluator.outcome import Evaluation, scores
from pinch.model.scenario import Scenario
from pinch.validation import InputError, whole_number

USUAL_DRAWS, MOST_DRAWS, HIGHEST_SHARE = 1000, 100_000, 0.5
# A share is resolved if at least this many draws fall into it.
FEWEST_IN_SHARE = 5
# Fresh draws scatter. They refute a constraint only if they miss it by this many standard errors.
REFUTING_ERRORS = 3.5


class Verdict(NamedTuple):
    """score: in the metric's unit, whether or not the constraints hold as the risk asks."""

    score: float
    is_met: bool


@dataclass(frozen=True)
class Risk:
    """share: of the draws that may fall short; None for the mean."""

    share: float | None = None

    @classmethod
    def of(cls, given: Any) -> "Risk | None":
        """From `risk` as users write it: None, "mean" or a share."""
        if given is None or isinstance(given, cls):
            return given
        if isinstance(given, str) and given == "mean":
            return cls()
        is_number = isinstance(given, Real) and not isinstance(given, bool)
        if not (is_number and 0 <= given <= HIGHEST_SHARE):
            raise InputError(
                f"risk must be null, mean, or the share of draws that may fall short, from 0 to "
                f"{HIGHEST_SHARE}; not {given!r}. For 95% of the draws, write 0.05"
            )
        return cls(float(given))

    @property
    def setting(self) -> str | float:
        """As users write it."""
        return "mean" if self.share is None else self.share

    def require_resolved(self, scenario: Scenario, draws: int) -> None:
        """Raise InputError unless that many draws can tell what this share of them reaches."""
        whole_number("error_draws", draws, high=MOST_DRAWS)
        if self.share is None or not scenario.is_disturbed:
            return
        if self.share == 0:
            if (
                scenario.position_error_m
                or scenario.user_error_m
                or scenario.rician_k_db is not None
            ):
                raise InputError(
                    "risk=0 is the worst draw, and Gaussian errors and fading have none; give a "
                    "share such as 0.01, or a bounded disturbance of your own"
                )
        elif self.share * draws < FEWEST_IN_SHARE:
            raise InputError(
                f"risk={self.share:g} cannot be told from {draws:,} draws; raise the risk, or "
                f"error_draws to {math.ceil(FEWEST_IN_SHARE / self.share):,} or more"
            )

    def verdict(self, evaluator: Evaluator, drawn: Evaluation) -> Verdict:
        """On a design, from its evaluation in each of some fresh draws."""
        sign = evaluator.service.metric.sign
        merits = sign * scores(evaluator.service, Evaluation(drawn.value))
        is_met = bool(np.all(drawn.is_met))
        if not is_met:
            scales = evaluator.scales_of(drawn.constraints)
            relative = np.nan_to_num(drawn.constraints / scales, nan=-1e100, neginf=-1e100) + SLACK
            is_met = bool((self.slack(relative, -REFUTING_ERRORS) >= 0).all())
        return Verdict(float(sign * self.pooled(merits)), is_met)

    def pooled(self, merits: FloatArray) -> Any:
        """From each draw's merit, (..., D), where higher is better, to (...)."""
        if self.share is None:
            return merits.mean(axis=-1)
        allowed = int(self.share * merits.shape[-1] + 1e-9)
        return np.partition(merits, allowed, axis=-1)[..., allowed]

    def slack(self, constraints: FloatArray, errors: float) -> FloatArray:
        """By how much constraints (D, C) hold, with the sample doubted by some standard `errors`.

        In the mean there is a slack for each, and under a share one for all together. A negative
        number of `errors` gives the design the benefit of the doubt.
        """
        count = len(constraints)
        if self.share is None:
            return constraints.mean(axis=0) - errors * constraints.std(axis=0) / count**0.5
        spread = (self.share * (1 - self.share) / count) ** 0.5
        doubted = Risk(float(np.clip(self.share - errors * spread, 0, 1 - 1 / count)))
        worst = np.sort(constraints.min(axis=1, initial=np.inf))
        if doubted.share == 0 and errors > 0:  # the worst of all lies a little beyond the sample's
            return worst[:1] - errors * np.ptp(worst[:FEWEST_IN_SHARE])
        return np.atleast_1d(doubted.pooled(worst))
