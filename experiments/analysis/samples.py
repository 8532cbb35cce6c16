"""One job's stored solves as arrays over all realizations, at any power."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.analysis.statistics import Sample, decibels
from experiments.planning.plan import Job, Plan
from experiments.storage.records import OK
from experiments.storage.store import Store

NUMBERS = ["min_snr", "bound_snr", "seconds", "iterations", "inaccurate_solves", "failed_solves"]
TRACED_REALIZATIONS = 1000


class JobSamples:
    """Arrays are indexed by realization, with NaN where a solve failed or is missing."""

    def __init__(self, store: Store, plan: Plan, job: Job) -> None:
        self._job, self._parts = job, store.parts(job.key)
        self._has_errors = bool(job.settings["scenario"].get("position_error_m"))
        self.stored = np.zeros(plan.realizations, bool)
        self.numbers = {name: np.full(plan.realizations, np.nan) for name in NUMBERS}
        self.failures: dict[int, tuple[str, str]] = {}
        for part in self._parts:
            table = part.read([*NUMBERS, "status", "error"])
            span = slice(part.realizations.start, part.realizations.stop)
            self.stored[span] = True
            for name in NUMBERS:
                self.numbers[name][span] = table[name].to_numpy()
            for row in np.flatnonzero(pc.not_equal(table["status"], OK).to_numpy()):
                cause = table["status"][row].as_py(), table["error"][row].as_py()
                self.failures[part.realizations[row]] = cause

    def sample(self, power_dbm: float) -> Sample:
        """The judged score and SNR: under position errors, their means over the draws."""
        gain, score = self._job.gain(power_dbm), self._job.service.score
        snr = gain * self.numbers["min_snr"]
        sample = Sample(score(snr), decibels(snr))
        for part in self._parts if self._has_errors else ():
            column = part.read(["error_snr"])["error_snr"]
            if column.null_count < len(column):
                rows = np.array(part.realizations)[column.is_valid().to_numpy()]
                draws = gain * pc.list_flatten(column).to_numpy().reshape(len(rows), -1)
                sample.score[rows] = score(draws).mean(axis=1)
                sample.snr_db[rows] = decibels(draws).mean(axis=1)
        return sample

    def traces(self) -> tuple[list[list[float]], int, list[float]]:
        """The first realizations' min SNR by iteration; the first iteration's number, 0 if they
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
