"""Collect the summary while the jobs stream past."""

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis import statistics
from experiments.analysis.samples import JobSamples
from experiments.analysis.statistics import Analysis, Sample, decibels
from experiments.planning.plan import POWER, Job, Plan
from experiments.storage.store import Store, replay_command

FAILURES_SHOWN = 5
COUNTS = ["iterations", "inaccurate_solves", "failed_solves"]


class Tally:
    def __init__(self, store: Store, plan: Plan) -> None:
        self._store, self._plan, self._metric = store, plan, plan.metric.column
        self._rows: list[dict[str, Any]] = []
        self._points: dict[str, int] = {}
        self._places: list[tuple[int, int]] = []
        self._traces: list[tuple[Any, ...]] = []
        self._quantiles: dict[str, list[Any]] = {self._metric: [], "gap_db": []}
        self._failures: list[dict[str, Any]] = []

    def begin_job(self, job: Job, samples: JobSamples) -> None:
        numbers, stored, failed = (
            samples.numbers,
            int(samples.stored.sum()),
            len(samples.failures),
        )
        gaps = decibels(numbers["bound_snr"]) - decibels(numbers["min_snr"])
        solved = ~np.isnan(gaps)
        self._gaps = statistics.quantiles(gaps)
        missing = self._plan.realizations - stored
        self._counts = {"solved": stored - failed, "failed": failed, "missing": missing}
        self._costs = {
            **statistics.mean_with_interval("gap_db", gaps),
            "gap_db_max": self._gaps[-1],
            **{
                f"{name}_mean": numbers[name][solved].mean() if solved.any() else np.nan
                for name in ("seconds", "iterations")
            },
            **{name: int(np.nansum(numbers[name])) for name in COUNTS[1:]},
        }
        room = FAILURES_SHOWN - len(self._failures)
        for realization, (status, error) in islice(samples.failures.items(), room):
            replay = replay_command(self._store, job.key, realization)
            self._failures.append(
                {
                    "job": job,
                    "realization": realization,
                    "cause": f"{status}: {error}",
                    "replay": replay,
                }
            )
        traces, first, inner = samples.traces()
        for power in self._plan.powers_of(job) if traces else ():
            gain, score = job.gain(power), job.service.score
            mean = enumerate(score(gain * statistics.padded(traces)).mean(axis=0), first)
            steps = enumerate(score(gain * np.array(inner)))
            for kind, values in (("trace", mean), ("trace_inner", steps)):
                name = f"{kind}_{self._metric}"
                self._traces += [(job.key, power, name, step, value) for step, value in values]

    def add(self, job: Job, power: float, sample: Sample, proposed: Sample | None) -> None:
        scores = statistics.quantiles(sample.score)
        self._quantiles[self._metric].append(scores)
        self._quantiles["gap_db"].append(self._gaps)
        point = self._points.setdefault(repr(job.point), len(self._points))
        self._places.append((point, self._plan.powers_dbm.index(power)))
        self._rows.append(
            {**self._plan.cells(job), POWER: power, "scheme": job.scheme, "solver": job.solver}
            | {"scheme_label": job.scheme_label, "solver_label": job.solver_label, **self._counts}
            | statistics.describe(self._metric, sample, proposed, scores)
            | {**self._costs, "job": job.key}
        )

    def analysis(self) -> Analysis:
        # Jobs come point by point, each at all powers. People read power by power.
        order = sorted(range(len(self._rows)), key=self._places.__getitem__)
        summary = pd.DataFrame([self._rows[index] for index in order])
        quantiles = {name: np.array(rows)[order] for name, rows in self._quantiles.items()}
        traces = pd.DataFrame(self._traces, columns=["job", POWER, "trace", "step", self._metric])
        return Analysis(self._plan, summary, traces, quantiles, self._failures)
