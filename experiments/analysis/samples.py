"""One job's stored solves as arrays over all realizations, at any of its powers."""

import json
from copy import copy
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.analysis.statistics import Sample, decibels
from experiments.planning.plan import BROADCAST, Job, Plan
from experiments.storage.reading import table_of
from experiments.storage.records import OK, fairness
from experiments.storage.store import Store

NUMBERS = [
    *("score", "bound_score", "sum_rate", "min_rate", "min_snr", "bound_snr"),
    *("seconds", "iterations", "inaccurate_solves", "failed_solves"),
]
DRAWN = ["score", "min_rate", "sum_rate", "fairness"]
TRACED_REALIZATIONS = 1000
MEASURE = "measure "  # before its name, so that it cannot be taken for a stored column


class JobSamples:
    """Arrays are indexed by realization, with NaN where a solve failed or is missing.

    rates: each user's, (realizations, most users); it has no columns for broadcast.
    """

    def __init__(self, store: Store, plan: Plan, job: Job) -> None:
        self._plan, self._job, self._parts = plan, job, store.parts(job.key)
        names, self.feasible = NUMBERS, np.zeros(plan.realizations, bool)
        self.stored = np.zeros(plan.realizations, bool)
        self.numbers = {name: np.full(plan.realizations, np.nan) for name in names}
        self.failures: dict[int, tuple[str, str]] = {}
        for part in self._parts:
            table = table_of(part, job, [*names, "feasible", "status", "error"])
            span = slice(part.realizations.start, part.realizations.stop)
            self.stored[span], self.feasible[span] = True, table["feasible"].fill_null(False)
            for name in names:
                self.numbers[name][span] = table[name].to_numpy()
            for row in np.flatnonzero(pc.not_equal(table["status"], OK).to_numpy()):
                cause = table["status"][row].as_py(), table["error"][row].as_py()
                self.failures[part.realizations[row]] = cause
        self.solved = ~np.isnan(self.numbers["min_snr"])
        # Earlier releases stored a score that is no number as a success.
        for row in np.flatnonzero(
            self.solved & self.feasible & ~np.isfinite(self.numbers["score"])
        ):
            self.solved[row], self.failures[int(row)] = False, ("error", "the score is not finite")
        self.rates, self._first = self._users_rates(), 0
        self.numbers |= self._measures()

    def within(self, first: int, stop: int) -> "JobSamples":
        """Only these realizations, indexed from the first. `failures` keeps its own numbers."""
        some, span = copy(self), slice(first, stop)
        some.numbers = {name: column[span] for name, column in self.numbers.items()}
        for name in ("feasible", "stored", "solved", "rates"):
            setattr(some, name, getattr(self, name)[span])
        some._parts = [
            p for p in self._parts if first < p.realizations.stop and p.realizations.start < stop
        ]
        some._first = first
        return some

    def sample(self, power_dbm: float) -> Sample:
        """Under disturbances, the judged columns are means over the draws."""
        job, numbers, gain = self._job, self.numbers, self._job.gain(power_dbm)
        score, bound = (job.score(numbers[name], power_dbm) for name in ("score", "bound_score"))
        score = _only(self.feasible, score)  # an earlier release gave some outages a score of 0
        nominal = self._one_stream(score) if job.derives else self._streams(score)
        snr_db, bound_db = (decibels(gain * numbers[name]) for name in ("min_snr", "bound_snr"))
        judged = self._judged(snr_db, numbers["min_snr"] == 0, nominal)
        sample = {name: _only(self.solved, column) for name, column in judged.items()}
        if job.is_disturbed:
            sample = {name: column.copy() for name, column in sample.items()}
            for part in self._parts:
                self._average_draws(part, power_dbm, sample)
        if job.is_disturbed and job.risk is not None:
            sample = self._under_risk(sample, score)
        return sample | {
            **{name: numbers[MEASURE + name] for name in self._plan.measures},
            "paired": _only(self.feasible, sample["score"]),
            "nominal_snr_db": snr_db,
            "bound_snr_db": bound_db,
            "gap_db": np.maximum(bound_db - snr_db, 0),
            "rate_bound": bound,
            "gap": self._plan.metric.sign * (bound - score),
        }

    def _under_risk(self, sample: Sample, score: Any) -> Sample:
        """The score is the stored one, and a placement is served if its design meets the risk."""
        found = {name: _only(self.feasible, column) for name, column in sample.items()}
        found |= {"score": score, "served": _only(self.solved, 1.0 * self.feasible)}
        if self._plan.metric.column in found:
            found[self._plan.metric.column] = score
        return found | {"outage": sample["outage"]}

    def _measures(self) -> dict[str, Any]:
        found = {MEASURE + name: np.full(len(self.stored), np.nan) for name in self._plan.measures}
        for part in self._parts if found else ():
            texts = table_of(part, self._job, ["measures"])["measures"].to_pylist()
            for realization, text in zip(part.realizations, texts, strict=True):
                for name, mean in json.loads(text or "{}").items():
                    if mean is not None and MEASURE + name in found:
                        found[MEASURE + name][realization] = mean
        return found

    def _streams(self, score: Any) -> Sample:
        rates, found = np.ma.masked_invalid(self.rates), dict.fromkeys(DRAWN, np.nan * score)
        if rates.size:
            over_slots = self.numbers["min_rate"]  # the mean of each slot's least, if there are any
            found["min_rate"] = np.where(
                np.isnan(over_slots), rates.min(axis=1).filled(np.nan), over_slots
            )
            found["fairness"] = fairness(rates).filled(np.nan)
        return found | {"score": score, "sum_rate": self.numbers["sum_rate"]}

    @staticmethod
    def _one_stream(rate: Any) -> Sample:
        """All users decode the one stream, at the weakest one's rate."""
        return {"score": rate, "min_rate": rate, "sum_rate": rate, "fairness": 1.0 * (rate > 0)}

    def _judged(self, snr_db: Any, is_unserved: Any, columns: Sample) -> Sample:
        """A design that breaks a constraint is an outage, and has no other statistics."""
        plan, is_unmet = self._plan, np.isnan(columns["score"])
        served = columns["min_rate"] if plan.has_rates else columns["score"]
        if plan.metric.lower_is_better and not plan.has_rates:
            is_short = served > (plan.outage_rate or np.inf)
        elif plan.has_constraints and not plan.outage_rate:  # as an earlier release's NOMA draws
            is_short = (columns["sum_rate"] == 0) & plan.has_rates
        else:  # without `outage_rate`, only a rate of 0 is an outage
            is_short = served < (plan.outage_rate or np.nextafter(0, 1))
        found = columns | {"min_snr_db": snr_db, "unserved": 1.0 * is_unserved}
        if self._job.risk is None or not self._job.is_disturbed:  # a risk allows for such draws
            found = {name: _only(~is_unmet, column) for name, column in found.items()}
        return found | {"outage": 1.0 * (is_unmet | is_short), "served": 1.0 * ~is_unmet}

    def _average_draws(self, part: Any, power_dbm: float, sample: Sample) -> None:
        names = ["snr"] if self._job.derives else ["snr", *DRAWN]
        table = table_of(part, self._job, [f"error_{name}" for name in names])
        rows = np.array(part.realizations)[table["error_snr"].is_valid().to_numpy()]
        if not len(rows):
            return
        drawn = {
            n: pc.list_flatten(table[f"error_{n}"]).to_numpy().reshape(len(rows), -1) for n in names
        }
        is_ours = (self._first <= rows) & (rows < self._first + len(self.stored))
        snr = drawn.pop("snr") * self._job.gain(power_dbm)
        columns = self._one_stream(BROADCAST.score(snr)) if self._job.derives else drawn
        for name, draws in self._judged(decibels(snr), snr == 0, columns).items():
            means = np.ma.masked_invalid(draws).mean(axis=1).filled(np.nan)
            sample[name][rows[is_ours] - self._first] = means[is_ours]

    def _users_rates(self) -> Any:
        name, listed = "error_rates" if self._job.is_disturbed else "rates", dict[int, Any]()
        for part in self._parts if self._plan.has_rates and not self._job.derives else ():
            listed |= dict(
                zip(
                    part.realizations,
                    table_of(part, self._job, [name])[name].to_pylist(),
                    strict=True,
                )
            )
        rates = np.full(
            (self._plan.realizations, max((len(r or ()) for r in listed.values()), default=0)),
            np.nan,
        )
        for realization, row in listed.items():
            rates[realization, : len(row or ())] = row or ()
        return rates

    def traces(self) -> tuple[list[list[float]], int, list[float]]:
        """The first realizations' values by iteration; the first iteration's number, 0 if they
        begin with the start; and the inner steps of the first of them.
        """
        columns = ["trace_score", "step_score", "step_iteration"]
        early = [
            table_of(p, self._job, columns)
            for p in self._parts
            if p.realizations.start < TRACED_REALIZATIONS
        ]
        rows = (
            pa.concat_tables(early)[:TRACED_REALIZATIONS].drop_null().to_pylist() if early else []
        )
        rows = [row for row in rows if np.isfinite(row["trace_score"][-1])]
        # A reworked design's steps belong to another problem, and end at another value.
        with_start = all(
            row["step_iteration"][:1] == [0]
            and np.isclose(row["step_score"][-1], row["trace_score"][-1])
            for row in rows
        )
        traces = [row["step_score"][:with_start] + row["trace_score"] for row in rows]
        return traces, 0 if with_start else 1, rows[0]["step_score"] if rows else []


def _only(is_kept: Any, column: Any) -> Any:
    """NaN elsewhere. A million rows are not copied for nothing."""
    return column if is_kept.all() else np.where(is_kept, column, np.nan)
