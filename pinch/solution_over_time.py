"""The solution for users on a track."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import FloatArray, IntArray
from pinch.model.design import over_slots
from pinch.problem import Draws
from pinch.randomness import Seed
from pinch.solution import Solution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolutionOverTime(Solution):
    """Its design, `variables`, `users`, `snr` and `rates` have a leading axis of slots.

    Its score and its bound, `min_rate` and `sum_rate` are the means over the slots. It is feasible
    if every slot is.
    """

    _each: tuple[Solution, ...] = ()

    @classmethod
    def of(cls, slots: Sequence[Solution], score: float | None = None) -> Self:
        """From each slot's solution. score: if it is not the mean of theirs."""

        def gathered(name: str) -> Any:
            return np.array([getattr(one, name) for one in slots])

        first, is_met = slots[0], bool(gathered("feasible").all())
        variables = {
            name: np.array([one.variables[name] for one in slots]) for name in first.variables
        }
        score = gathered("score").mean() if score is None else score
        values = {item.name: getattr(first, item.name) for item in fields(Solution)}
        values |= vars(over_slots(slots, variables))
        values |= {name: gathered(name) for name in ("users", "snr")}
        for name in ("iterations", "inaccurate_solves", "failed_solves"):
            values[name] = int(gathered(name).sum())
        values |= {
            "snr_bound": float(_flat(gathered("snr_bound"))),
            "score_bound": float(gathered("rate_bound").mean()),
            "trace": np.array([score if is_met else np.nan]),
            "feasible": is_met,
            "steps": (),
        }
        return cls(**values, _each=tuple(slots))

    @property
    def slots(self) -> list[Any]:
        """Each slot's solution."""
        return list(self._each)

    @property
    def min_snr_db(self) -> float:
        """The steady SNR that would give the weakest users' mean rate, in dB."""
        with np.errstate(divide="ignore"):
            return float(10 * np.log10(_flat(self.snr.min(axis=1))))

    @property
    def power_shares(self) -> FloatArray:
        return np.array([one.power_shares for one in self._each])

    @property
    def decoding_order(self) -> IntArray:
        return np.array([one.decoding_order for one in self._each])

    def snr_at(self, points: ArrayLike) -> FloatArray:
        """In each slot, (T, P)."""
        return np.array([one.snr_at(points) for one in self._each])

    def min_snr_under_error(self, error_m: float, draws: int = 100, seed: Seed = 0) -> FloatArray:
        """In each draw and slot, (draws, T)."""
        return np.array([one.min_snr_under_error(error_m, draws, seed) for one in self._each]).T

    def disturbed(self, draws: int = 100, seed: Seed = 0) -> Draws:
        """The SNRs are (draws, T, K), and each draw's score is its mean over the slots."""
        snr, score = zip(*(one.disturbed(draws, seed) for one in self._each), strict=True)
        return Draws(np.stack(snr, axis=1), np.mean(score, axis=0))

    def measured(self, draws: int = 100, seed: Seed = 0) -> dict[str, FloatArray]:
        """Each draw has its mean over the slots."""
        each = [one.measured(draws, seed) for one in self._each]
        return {name: np.mean([one[name] for one in each], axis=0) for name in each[0]}


def _flat(snr: FloatArray) -> Any:
    """The SNR, linear, whose rate is the mean of theirs."""
    return np.expm1(np.log1p(snr).mean())
