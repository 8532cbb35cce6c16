"""Derive results.parquet, summary.csv and convergence.csv from the stored solves.

One job at one power is in memory at a time, beside those that it is paired with.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import lru_cache
from inspect import signature
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from experiments.analysis.samples import JobSamples
from experiments.analysis.statistics import Analysis
from experiments.analysis.summary import COUNTS, Tally, names_of
from experiments.planning.plan import POWER, Job, Plan
from experiments.storage.records import OK
from experiments.storage.store import RESULTS, SUMMARY, TRACES, Store, replay_command
from experiments.support import files
from experiments.support.escaping import spreadsheet_text
from pinch import InputError

# A row group has all of a job's powers for a block of realizations. What those share, such as the
# time and most digits of an SNR in dB, is then stored once.
BLOCK, PAGE_BYTES = 20_000, 2**23
# In a sweep of more than one block, these keep ten digits, as the rest would not compress.
SHORTENED, KEPT_BITS = ("min_snr_db", "nominal_snr_db", "bound_snr_db", "rate_bound"), 34
SAMPLED = [
    *("min_rate", "min_snr_db", "nominal_snr_db", "bound_snr_db", "gap_db"),
    *("sum_rate", "rate_bound", "gap", "outage"),
]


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
    with _writer(store, plan) if write_results else nullcontext() as writer:
        for job, samples in _tallied(store, plan, tally):
            for first in range(0, plan.realizations if writer else 0, BLOCK):
                some = samples.within(first, first + BLOCK)
                if writer and some.stored.any():
                    tables = [
                        pa.table(_rows(store, plan, job, some, power, first))
                        .select(writer.schema.names)
                        .cast(writer.schema)
                        for power in plan.powers_of(job)
                    ]
                    writer.write_table(pa.concat_tables(tables))
    return tally.analysis()


@contextmanager
def _writer(store: Store, plan: Plan) -> Iterator[pq.ParquetWriter]:
    schema = _results_schema(plan)
    options: dict[str, Any] = {
        "use_dictionary": [item.name for item in schema if item.type == pa.string()],
        "use_byte_stream_split": [item.name for item in schema if item.type == pa.float64()],
        "data_page_size": PAGE_BYTES,
    }
    if "max_rows_per_page" in signature(pq.ParquetWriter).parameters:
        options["max_rows_per_page"] = PAGE_BYTES
    with (
        files.replacing(store.folder / RESULTS) as path,
        path.open("wb") as file,
        pq.ParquetWriter(
            file, schema, compression="zstd", compression_level=3, **options
        ) as writer,
    ):
        yield writer


def _tallied(store: Store, plan: Plan, tally: Tally) -> Iterator[tuple[Job, JobSamples]]:
    """Each job, after adding all its powers to the tally."""
    jobs = {
        (repr(job.point), power, job.service, job.scheme, job.solver): job
        for job in plan.jobs
        for power in plan.powers_of(job)
    }
    by_key, first_service = {job.key: job for job in plan.jobs}, plan.jobs[0].service
    samples_of = lru_cache(maxsize=3)(lambda key: JobSamples(store, plan, by_key[key]))
    for job in plan.jobs:
        samples = samples_of(job.key)
        tally.begin_job(job, samples)
        for power in plan.powers_of(job):
            sample, paired = samples.sample(power), []
            for service, scheme in ((job.service, "proposed"), (first_service, job.scheme)):
                other = jobs.get((repr(job.point), power, service, scheme, job.solver))
                paired.append(
                    sample
                    if other is job
                    else samples_of(other.key).sample(power)
                    if other
                    else None
                )
            tally.add(job, power, sample, *paired)
            del sample, paired
        yield job, samples


def _results_schema(plan: Plan) -> pa.Schema:
    axes = {
        axis: pa.array([plan.cell(axis, value) for value in values]).type
        for axis, values in plan.axes.items()
    }
    floats = dict.fromkeys([plan.metric.column, *SAMPLED, *plan.measures, "seconds"], pa.float64())
    streams = {"fairness": pa.float64(), "rates": pa.list_(pa.float64())}
    return pa.schema(
        {**axes, POWER: pa.float64(), "scheme": pa.string(), "solver": pa.string()}
        | {"realization": pa.int64(), **floats}
        | (streams if plan.has_own_rates else {})
        | dict.fromkeys(COUNTS, pa.int64())
        | dict.fromkeys(("status", "error", "replay", "job", "service", "objective"), pa.string())
    )


def _rows(
    store: Store, plan: Plan, job: Job, samples: JobSamples, power: float, first: int
) -> dict[str, Any]:
    """Of the realizations from `first` on that `samples` holds."""
    same, rows = names_of(plan, job, power) | {"job": job.key}, np.flatnonzero(samples.stored)
    sample, failed, rates = samples.sample(power), ~samples.solved[rows], samples.rates[rows]
    for name in SHORTENED if plan.realizations > BLOCK else ():
        digits, exponent = np.frexp(sample[name])
        sample[name] = np.ldexp(np.round(digits * 2.0**KEPT_BITS), exponent - KEPT_BITS)
    notes: list[tuple[str | None, ...]] = [(OK, None, None)]
    notes += [(*samples.failures[i], replay_command(store, job, i)) for i in first + rows[failed]]
    texts = [
        pa.array(column, pa.string()).take(np.cumsum(failed) * failed)
        for column in zip(*notes, strict=True)
    ]
    ends = np.append(0, np.cumsum((~np.isnan(rates)).sum(axis=1)))
    return {
        **{name: pa.repeat(value, len(rows)) for name, value in same.items()},
        **{name: samples.numbers[name][rows] for name in ("seconds", *COUNTS)},
        **{name: sample[name][rows] for name in (*SAMPLED, "fairness", *plan.measures)},
        **dict(zip(("status", "error", "replay"), texts, strict=True)),
        "realization": first + rows,
        "rates": pa.ListArray.from_arrays(pa.array(ends, pa.int32()), rates[~np.isnan(rates)]),
        plan.metric.column: sample["score"][rows],
    }
