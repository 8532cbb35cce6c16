"""One job's stored solves as arrays over all realizations, at any of its powers."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.analysis.statistics import Sample, decibels
from experiments.planning.plan import Job, Plan
from experiments.storage.records import OK, fairness
from experiments.storage.store import Store

NUMBERS = ["min_snr", "bound_snr", "seconds", "iterations", "inaccurate_solves", "failed_solves"]
SCORES = ["score", "bound_score", "sum_rate"]
DRAWN = ["score", "min_rate", "sum_rate", "fairness"]
TRACED_REALIZATIONS = 1000


class JobSamples:
    """Arrays are indexed by realization, with NaN where a solve failed or is missing.

    rates: each user's, (realizations, most users); it has no columns for broadcast.
    """

    def __init__(self, store: Store, plan: Plan, job: Job) -> None:
        self._plan, self._job, self._parts = plan, job, store.parts(job.key)
        names = NUMBERS if job.derives else NUMBERS + SCORES
        self.stored = np.zeros(plan.realizations, bool)
        self.numbers = {name: np.full(plan.realizations, np.nan) for name in names}
        self.failures: dict[int, tuple[str, str]] = {}
        for part in self._parts:
            table = part.read([*names, "status", "error"])
            span = slice(part.realizations.start, part.realizations.stop)
            self.stored[span] = True
            for name in names:
                self.numbers[name][span] = table[name].to_numpy()
            for row in np.flatnonzero(pc.not_equal(table["status"], OK).to_numpy()):
                cause = table["status"][row].as_py(), table["error"][row].as_py()
                self.failures[part.realizations[row]] = cause
        self.solved = ~np.isnan(self.numbers["min_snr"])
        # Earlier releases stored a score that is no number as a success.
        for row in np.flatnonzero(self.solved & ~np.isfinite(self.numbers.get("score", 0))):
            self.solved[row], self.failures[int(row)] = False, ("error", "the score is not finite")
        self.rates = self._users_rates()

    def sample(self, power_dbm: float) -> Sample:
        """Under disturbances, the judged columns are means over the draws."""
        job, numbers, gain = self._job, self.numbers, self._job.gain(power_dbm)
        snr, bound_snr = gain * numbers["min_snr"], gain * numbers["bound_snr"]
        if job.derives:
            score, bound = (
                job.score(numbers[name], power_dbm) for name in ("min_snr", "bound_snr")
            )
            nominal = self._broadcast(score)
        else:
            score, bound, rates = (
                numbers["score"],
                numbers["bound_score"],
                np.ma.masked_invalid(self.rates),
            )
            nominal = {"score": score, "sum_rate": numbers["sum_rate"]}
            if self._plan.has_rates and rates.size:
                nominal |= {
                    "min_rate": rates.min(axis=1).filled(np.nan),
                    "fairness": fairness(rates).filled(np.nan),
                }
        judged = self._judged(snr, {name: nominal.get(name, np.nan * snr) for name in DRAWN})
        sample = {name: np.where(self.solved, column, np.nan) for name, column in judged.items()}
        for part in self._parts if job.is_disturbed else ():
            self._average_draws(part, power_dbm, sample)
        return sample | {
            "nominal_snr_db": decibels(snr),
            "bound_snr_db": decibels(bound_snr),
            "gap_db": np.maximum(decibels(bound_snr) - decibels(snr), 0),
            "rate_bound": bound,
            "gap": bound - score,
        }

    @staticmethod
    def _broadcast(rate: Any) -> Sample:
        """All users decode the one stream, at the weakest one's rate."""
        return {"score": rate, "min_rate": rate, "sum_rate": rate, "fairness": 1.0 * (rate > 0)}

    def _judged(self, snr: Any, columns: Sample) -> Sample:
        """Without `outage_rate`, only a rate of 0 is an outage."""
        limit = self._plan.outage_rate or np.nextafter(0, 1)
        served = columns["min_rate"] if self._plan.has_rates else columns["score"]
        return columns | {
            "min_snr_db": decibels(snr),
            "outage": 1.0 * (served < limit),
            "unserved": 1.0 * (snr == 0),
        }

    def _average_draws(self, part: Any, power_dbm: float, sample: Sample) -> None:
        names = ["snr"] if self._job.derives else ["snr", *DRAWN]
        table = part.read([f"error_{name}" for name in names])
        rows = np.array(part.realizations)[table["error_snr"].is_valid().to_numpy()]
        if not len(rows):
            return
        drawn = {
            n: pc.list_flatten(table[f"error_{n}"]).to_numpy().reshape(len(rows), -1) for n in names
        }
        snr = drawn.pop("snr")
        columns = self._broadcast(self._job.score(snr, power_dbm)) if self._job.derives else drawn
        for name, draws in self._judged(self._job.gain(power_dbm) * snr, columns).items():
            sample[name][rows] = draws.mean(axis=1)

    def _users_rates(self) -> Any:
        name, listed = "error_rates" if self._job.is_disturbed else "rates", dict[int, Any]()
        for part in self._parts if self._plan.has_rates and not self._job.derives else ():
            listed |= dict(zip(part.realizations, part.read([name])[name].to_pylist(), strict=True))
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
        columns = ["trace_snr", "step_snr", "step_iteration"]
        early = [p.read(columns) for p in self._parts if p.realizations.start < TRACED_REALIZATIONS]
        rows = (
            pa.concat_tables(early)[:TRACED_REALIZATIONS].drop_null().to_pylist() if early else []
        )
        # A reworked design's steps belong to another problem, and end at another value.
        with_start = all(
            row["step_iteration"][:1] == [0]
            and np.isclose(row["step_snr"][-1], row["trace_snr"][-1])
            for row in rows
        )
        traces = [row["step_snr"][:with_start] + row["trace_snr"] for row in rows]
        return traces, 0 if with_start else 1, rows[0]["step_snr"] if rows else []
