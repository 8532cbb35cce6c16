"""Derive results.parquet, summary.csv and convergence.csv from the stored solves.

One job at one power is in memory at a time, beside its Proposed counterpart.
"""

import shlex
from collections.abc import Iterator
from itertools import groupby, islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from experiments.analysis import statistics
from experiments.analysis.samples import Outcomes
from experiments.analysis.statistics import Analysis, Sample
from experiments.planning.plan import POWER, Job, Plan
from experiments.storage.records import OK, decibels, power_gain, rate
from experiments.storage.store import RESULTS, SUMMARY, TRACES, Store
from experiments.support import files
from experiments.support.escaping import spreadsheet_text
from pinch import InputError

ROWS_AT_ONCE = 250_000
FAILURES_SHOWN = 5
COUNTS = ["iterations", "inaccurate_solves", "failed_solves"]
TRACE_COLUMNS = ["job", POWER, "trace", "step", "min_rate"]


def write_tables(store: Store) -> Analysis:
    analysis = analyse(store, write_results=True)
    for name, table in ((SUMMARY, analysis.summary), (TRACES, analysis.traces)):
        text = table.map(spreadsheet_text) if name == SUMMARY else table
        files.write(store.folder / name, text.to_csv(index=False, lineterminator="\n"))
    return analysis


def analyse(store: Store, write_results: bool = False) -> Analysis:
    manifest = store.manifest()
    plan, tally = manifest.plan, _Tally(store, manifest.plan)
    lost = [job for job in plan.jobs if store.missing(job.key, plan.realizations)]
    if lost and (manifest.complete or not any(store.parts(job.key) for job in plan.jobs)):
        raise InputError(
            f"{store.folder} lacks solves of {lost[0].scheme}/{lost[0].solver}; run the sweep's "
            "command again to compute them"
        )
    if write_results:
        schema = _results_schema(plan)
        with files.replacing(store.folder / RESULTS) as path, path.open("wb") as file:
            text = [item.name for item in schema if item.type == pa.string()]
            with pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=text) as writer:
                for group in _groups(store, plan, tally):
                    for columns in _rows(store, plan, *group):
                        writer.write_table(pa.table(columns).select(schema.names).cast(schema))
    else:
        for _ in _groups(store, plan, tally):
            pass
    return tally.analysis()


def replay_command(store: Store, job: Job, realization: int) -> str:
    return f"python -m experiments.replay {shlex.quote(str(store.folder))} {job.key} {realization}"


def _groups(
    store: Store, plan: Plan, tally: "_Tally"
) -> Iterator[tuple[Job, Outcomes, float, Sample]]:
    """Each job at each power, after adding it to the tally."""
    for _, together in groupby(plan.jobs, lambda job: (job.point, job.solver)):
        jobs = list(together)
        proposed = next(
            (Outcomes(store, plan, job) for job in jobs if job.scheme == "proposed"), None
        )
        for job in jobs:
            outcomes = (
                proposed if proposed and job.scheme == "proposed" else Outcomes(store, plan, job)
            )
            tally.begin_job(job, outcomes)
            for power in plan.powers_dbm:
                sample = outcomes.sample(power)
                paired = proposed.sample(power) if proposed else None
                tally.add(job, power, sample, paired)
                yield job, outcomes, power, sample


class _Tally:
    """Collects the summary while the jobs stream past."""

    def __init__(self, store: Store, plan: Plan) -> None:
        self._store, self._plan = store, plan
        self._rows: list[dict[str, Any]] = []
        self._traces: list[tuple[Any, ...]] = []
        self._quantiles: dict[str, list[Any]] = {"min_rate": [], "gap_db": []}
        self._failures: list[dict[str, Any]] = []

    def begin_job(self, job: Job, outcomes: Outcomes) -> None:
        numbers, stored, failed = (
            outcomes.numbers,
            int(outcomes.stored.sum()),
            len(outcomes.failures),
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
        for realization, (status, error) in islice(outcomes.failures.items(), room):
            replay = replay_command(self._store, job, realization)
            self._failures.append(
                {
                    "job": job,
                    "realization": realization,
                    "cause": f"{status}: {error}",
                    "replay": replay,
                }
            )
        traces, first, inner = outcomes.traces()
        for power in self._plan.powers_dbm if traces else ():
            mean = enumerate(statistics.mean_trace(traces, power_gain(power)), first)
            steps = enumerate(rate(power_gain(power) * np.array(inner)))
            for name, values in (("trace_min_rate", mean), ("trace_inner_min_rate", steps)):
                self._traces += [(job.key, power, name, step, value) for step, value in values]

    def add(self, job: Job, power: float, sample: Sample, proposed: Sample | None) -> None:
        rates = statistics.quantiles(sample.rate)
        self._quantiles["min_rate"].append(rates)
        self._quantiles["gap_db"].append(self._gaps)
        self._rows.append(
            {**self._plan.cells(job), POWER: power, "scheme": job.scheme, "solver": job.solver}
            | {"scheme_label": job.scheme_label, "solver_label": job.solver_label, **self._counts}
            | statistics.describe(sample, proposed, rates)
            | {**self._costs, "job": job.key}
        )

    def analysis(self) -> Analysis:
        # Jobs come point by point, each at all powers. People read power by power.
        powers, per_point = (
            len(self._plan.powers_dbm),
            len({(j.scheme, j.solver) for j in self._plan.jobs}),
        )
        order = np.arange(len(self._rows)).reshape(-1, per_point, powers).transpose(0, 2, 1).ravel()
        summary = pd.DataFrame([self._rows[index] for index in order])
        quantiles = {name: np.array(rows)[order] for name, rows in self._quantiles.items()}
        traces = pd.DataFrame(self._traces, columns=TRACE_COLUMNS)
        return Analysis(self._plan, summary, traces, quantiles, self._failures)


def _results_schema(plan: Plan) -> pa.Schema:
    axes = {
        axis: pa.array([plan.cell(axis, value) for value in values]).type
        for axis, values in plan.axes.items()
    }
    floats = ["min_rate", "min_snr_db", "nominal_snr_db", "bound_snr_db", "gap_db", "seconds"]
    return pa.schema(
        {**axes, POWER: pa.float64(), "scheme": pa.string(), "solver": pa.string()}
        | {"realization": pa.int64(), **dict.fromkeys(floats, pa.float64())}
        | dict.fromkeys(COUNTS, pa.int64())
        | dict.fromkeys(("status", "error", "replay", "job"), pa.string())
    )


def _rows(
    store: Store, plan: Plan, job: Job, outcomes: Outcomes, power: float, sample: Sample
) -> Iterator[dict[str, Any]]:
    same = {
        **plan.cells(job),
        POWER: power,
        "scheme": job.scheme,
        "solver": job.solver,
        "job": job.key,
    }
    stored, numbers, gain = np.flatnonzero(outcomes.stored), outcomes.numbers, power_gain(power)
    for start in range(0, len(stored), ROWS_AT_ONCE):
        rows = stored[start : start + ROWS_AT_ONCE]
        nominal, bound = (decibels(gain * numbers[name][rows]) for name in ("min_snr", "bound_snr"))
        failed = np.isnan(nominal)
        notes: list[tuple[str | None, ...]] = [(OK, None, None)]
        notes += [
            (*outcomes.failures[row], replay_command(store, job, row)) for row in rows[failed]
        ]
        texts = [
            pa.array(column, pa.string()).take(np.cumsum(failed) * failed)
            for column in zip(*notes, strict=True)
        ]
        yield {
            **{name: pa.repeat(value, len(rows)) for name, value in same.items()},
            **{name: numbers[name][rows] for name in ("seconds", *COUNTS)},
            **dict(zip(("status", "error", "replay"), texts, strict=True)),
            "realization": rows,
            "min_rate": sample.rate[rows],
            "min_snr_db": sample.snr_db[rows],
            "nominal_snr_db": nominal,
            "bound_snr_db": bound,
            "gap_db": bound - nominal,
        }
