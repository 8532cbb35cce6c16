"""Derive results.parquet, summary.csv and convergence.csv from the stored solves.

One job at one power is in memory at a time, beside its Proposed counterpart.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from experiments.analysis.samples import JobSamples
from experiments.analysis.statistics import Analysis, Sample, decibels
from experiments.analysis.summary import COUNTS, Tally
from experiments.planning.plan import POWER, Job, Plan
from experiments.storage.records import OK
from experiments.storage.store import RESULTS, SUMMARY, TRACES, Store, replay_command
from experiments.support import files
from experiments.support.escaping import spreadsheet_text
from pinch import InputError

ROWS_AT_ONCE = 250_000


def write_tables(store: Store) -> Analysis:
    analysis = analyse(store, write_results=True)
    for name, table in ((SUMMARY, analysis.summary), (TRACES, analysis.traces)):
        text = table.map(spreadsheet_text) if name == SUMMARY else table
        files.write(store.folder / name, text.to_csv(index=False, lineterminator="\n"))
    return analysis


def analyse(store: Store, write_results: bool = False) -> Analysis:
    manifest = store.manifest()
    plan, tally = manifest.plan, Tally(store, manifest.plan)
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


def _groups(
    store: Store, plan: Plan, tally: Tally
) -> Iterator[tuple[Job, JobSamples, float, Sample]]:
    """Each job at each power, after adding it to the tally."""
    for _, together in groupby(plan.jobs, lambda job: (job.point, job.solved_dbm, job.solver)):
        jobs = list(together)
        proposed = next(
            (JobSamples(store, plan, job) for job in jobs if job.scheme == "proposed"), None
        )
        for job in jobs:
            samples = (
                proposed if proposed and job.scheme == "proposed" else JobSamples(store, plan, job)
            )
            tally.begin_job(job, samples)
            for power in plan.powers_of(job):
                sample = samples.sample(power)
                paired = proposed.sample(power) if proposed else None
                tally.add(job, power, sample, paired)
                yield job, samples, power, sample


def _results_schema(plan: Plan) -> pa.Schema:
    axes = {
        axis: pa.array([plan.cell(axis, value) for value in values]).type
        for axis, values in plan.axes.items()
    }
    floats = [
        plan.metric.column,
        "min_snr_db",
        "nominal_snr_db",
        "bound_snr_db",
        "gap_db",
        "seconds",
    ]
    return pa.schema(
        {**axes, POWER: pa.float64(), "scheme": pa.string(), "solver": pa.string()}
        | {"realization": pa.int64(), **dict.fromkeys(floats, pa.float64())}
        | dict.fromkeys(COUNTS, pa.int64())
        | dict.fromkeys(("status", "error", "replay", "job"), pa.string())
    )


def _rows(
    store: Store, plan: Plan, job: Job, samples: JobSamples, power: float, sample: Sample
) -> Iterator[dict[str, Any]]:
    same = {
        **plan.cells(job),
        POWER: power,
        "scheme": job.scheme,
        "solver": job.solver,
        "job": job.key,
    }
    stored, numbers, gain = np.flatnonzero(samples.stored), samples.numbers, job.gain(power)
    for start in range(0, len(stored), ROWS_AT_ONCE):
        rows = stored[start : start + ROWS_AT_ONCE]
        nominal, bound = (decibels(gain * numbers[name][rows]) for name in ("min_snr", "bound_snr"))
        failed = np.isnan(nominal)
        notes: list[tuple[str | None, ...]] = [(OK, None, None)]
        notes += [
            (*samples.failures[row], replay_command(store, job.key, row)) for row in rows[failed]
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
            plan.metric.column: sample.score[rows],
            "min_snr_db": sample.snr_db[rows],
            "nominal_snr_db": nominal,
            "bound_snr_db": bound,
            "gap_db": bound - nominal,
        }
