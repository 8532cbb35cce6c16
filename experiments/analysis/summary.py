"""Collect the summary while the jobs stream past."""

import json
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis import statistics
from experiments.analysis.samples import JobSamples
from experiments.analysis.statistics import LEVELS, Analysis, Sample, mean_with_interval
from experiments.planning.plan import POWER, Job, Plan
from experiments.storage.store import Store, replay_command

FAILURES_SHOWN = 5
COUNTS = ["iterations", "inaccurate_solves", "failed_solves"]


def names_of(plan: Plan, job: Job, power: float) -> dict[str, Any]:
    """The columns that say which job a row is of."""
    chosen = {"scheme": job.scheme, "solver": job.solver, "service": job.service}
    return {**plan.cells(job), POWER: power, **chosen, "objective": plan.metric.column}


class Tally:
    def __init__(self, store: Store, plan: Plan) -> None:
        self._store, self._plan, self._metric = store, plan, plan.metric.column
        self._rows: list[dict[str, Any]] = []
        self._points: dict[str, int] = {}
        self._places: list[tuple[int, int]] = []
        self._traces: list[tuple[Any, ...]] = []
        self._quantiles: dict[str, list[Any]] = {"score": [], "gap": []}
        self._failures: list[dict[str, Any]] = []

    def begin_job(self, job: Job, samples: JobSamples) -> None:
        numbers, stored, solved = samples.numbers, int(samples.stored.sum()), samples.solved
        self._stored = stored
        failed, missing = len(samples.failures), self._plan.realizations - stored
        self._counts = {"solved": stored - failed, "failed": failed, "missing": missing}
        self._costs = {
            f"{name}_mean": numbers[name][solved].mean() if solved.any() else np.nan
            for name in ("seconds", "iterations")
        } | {name: int(np.nansum(numbers[name])) for name in COUNTS[1:]}
        self._ranked = _ranked_rates(samples.rates[solved & np.isfinite(numbers["score"])])
        room = FAILURES_SHOWN - len(self._failures)
        for realization, (status, error) in islice(samples.failures.items(), room):
            replay = replay_command(self._store, job, realization)
            failure = {"job": job, "realization": realization, "cause": f"{status}: {error}"}
            self._failures.append(failure | {"replay": replay})
        traces, first, inner = samples.traces()
        for power in self._plan.powers_of(job) if traces else ():
            mean = enumerate(job.score(statistics.padded(traces), power).mean(axis=0), first)
            steps = enumerate(job.score(np.array(inner), power))
            for kind, values in (("trace", mean), ("trace_inner", steps)):
                name = f"{kind}_{self._metric}"
                self._traces += [(job.key, power, name, step, value) for step, value in values]

    def add(
        self, job: Job, power: float, sample: Sample, proposed: Sample | None, first: Sample | None
    ) -> None:
        """proposed: the same service's. first: the same scheme's, under the first service."""
        plan, metric = self._plan, self._metric
        scores = statistics.quantiles(sample["score"])
        gaps = statistics.quantiles(sample[plan.margin.gap])
        self._quantiles["score"].append(scores)
        self._quantiles["gap"].append(gaps)
        point = self._points.setdefault(repr(job.point), len(self._points))
        self._places.append((point, plan.powers_dbm.index(power)))
        row = names_of(plan, job, power) | {"scheme_label": job.scheme_label}
        row |= {
            "solver_label": job.solver_label,
            "service_label": job.service_label,
            **self._counts,
        }
        row |= mean_with_interval(metric, sample["score"])
        row |= {
            f"{metric}_median": scores[len(LEVELS) // 2],
            f"{metric}_p5": scores[len(LEVELS) // 20],
            f"{metric}_median_all": statistics.median_of_all(
                sample["score"], sample["served"], plan.metric.sign
            ),
            "served_share": np.nansum(sample["served"]) / max(self._stored, 1),
        }
        difference = _difference("paired", sample, proposed)
        row |= {"pairs": int((~np.isnan(difference)).sum())} | mean_with_interval(
            "rate_diff", difference
        )
        if len(plan.names("service")) > 1:
            row |= mean_with_interval("service_diff", _difference("paired", sample, first))
        if plan.has_rates:
            row |= self._rate_columns(sample, proposed)
        if plan.has_rates or not np.isnan(sample["gap"]).all():
            row |= mean_with_interval("rate_bound", sample["rate_bound"]) | mean_with_interval(
                "gap", sample["gap"]
            )
        if plan.has_rates or plan.counts_outages:
            row |= statistics.share_with_interval("outage", sample["outage"])
        for name in plan.measures:
            row |= mean_with_interval(name, sample[name])
        self._rows.append(row | self._costs | {"job": job.key})

    def _rate_columns(self, sample: Sample, proposed: Sample | None) -> dict[str, Any]:
        row: dict[str, Any] = {}
        for name in ("min_rate", "sum_rate", "min_snr_db", "gap_db"):
            row |= mean_with_interval(name, sample[name])
        row["gap_db_max"] = np.fmax.reduce(sample["gap_db"])
        row |= mean_with_interval("snr_diff_db", _difference("min_snr_db", sample, proposed))
        row["unserved"] = mean_with_interval("", sample["unserved"])["_mean"]
        if self._plan.has_own_rates:
            row |= mean_with_interval("fairness", sample["fairness"]) | {"user_rates": self._ranked}
        return row

    def analysis(self) -> Analysis:
        # Jobs come point by point, each at all its powers. People read power by power.
        order = sorted(range(len(self._rows)), key=self._places.__getitem__)
        summary = pd.DataFrame([self._rows[index] for index in order])
        quantiles = {name: np.array(rows)[order] for name, rows in self._quantiles.items()}
        traces = pd.DataFrame(self._traces, columns=["job", POWER, "trace", "step", self._metric])
        return Analysis(self._plan, summary, traces, quantiles, self._failures)


def _difference(name: str, sample: Sample, other: Sample | None) -> Any:
    return sample[name] - (np.nan if other is None else other[name])


def _ranked_rates(rates: Any) -> str:
    """The mean rate of each placement's best user, its second best, and so on; as a JSON list."""
    ranked = np.ma.masked_invalid(-np.sort(-rates, axis=1)).mean(axis=0) if rates.size else []
    return json.dumps([round(float(rate), 4) + 0.0 for rate in ranked])
