"""The stored form of a solve: one Parquet row, at its job's power. See docs/results.md."""

import json
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import pinch
from experiments.planning.plan import Job

OK = "ok"
_VECTORS = "users positions power_ratios beamformer snr trace_snr step_snr error_snr"
SCHEMA = pa.schema(
    {
        "realization": pa.int64(),
        "status": pa.string(),
        "error": pa.string(),
        "seconds": pa.float64(),
        "iterations": pa.int64(),
        "inaccurate_solves": pa.int64(),
        "failed_solves": pa.int64(),
        "min_snr": pa.float64(),
        "bound_snr": pa.float64(),
        "scenario": pa.string(),
        **{name: pa.list_(pa.float64()) for name in _VECTORS.split()},
        "step_iteration": pa.list_(pa.int32()),
        "step_block": pa.list_(pa.string()),
    }
)
Record = dict[str, Any]


def failure(realization: int, status: str, error: str, seconds: float | None = None) -> Record:
    counts = dict.fromkeys(("iterations", "inaccurate_solves", "failed_solves"), 0)
    return dict(realization=realization, status=status, error=error, seconds=seconds, **counts)


def success(realization: int, solution: pinch.Solution, seconds: float) -> Record:
    iterations, blocks, values = zip(*solution.steps, strict=True) if solution.steps else ((),) * 3
    return {
        "realization": realization,
        "status": OK,
        "seconds": seconds,
        "iterations": solution.iterations,
        "inaccurate_solves": solution.inaccurate_solves,
        "failed_solves": solution.failed_solves,
        "min_snr": solution.service.value(solution.snr),
        "bound_snr": solution.snr_bound,
        "scenario": _scenario_text(solution.scenario),
        "users": solution.users.ravel(),
        "positions": solution.positions.ravel(),
        "power_ratios": solution.power_ratios.ravel(),
        "beamformer": solution.beamformer.view(float),
        "snr": solution.snr,
        "trace_snr": solution.service.value_of_score(solution.trace),
        "step_iteration": iterations,
        "step_block": [str(block) for block in blocks],
        "step_snr": [float(value) for value in values],
    }


def encode(records: list[Record]) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pylist(records, SCHEMA)
    text = ["status", "error", "scenario", "step_block.list.element"]
    pq.write_table(table, sink, compression="zstd", use_dictionary=text, write_statistics=False)
    return bytes(sink.getvalue())


def solution_of(job: Job, record: Record, power_dbm: float) -> pinch.Solution:
    gain, stored = job.gain(power_dbm), pinch.Scenario(**json.loads(record["scenario"]))
    shape = stored.waveguides, stored.antennas
    steps = zip(record["step_iteration"], record["step_block"], record["step_snr"], strict=True)
    return pinch.Solution(
        np.reshape(record["positions"], shape),
        np.reshape(record["power_ratios"], shape),
        np.array(record["beamformer"]).view(complex) * gain**0.5,
        scenario=replace(stored, power_dbm=power_dbm + (stored.power_dbm - job.solved_dbm)),
        users=np.reshape(record["users"], (-1, 2)),
        snr=np.array(record["snr"]) * gain,
        snr_bound=record["bound_snr"] * gain,
        trace=job.service.score(np.array(record["trace_snr"]) * gain),
        iterations=record["iterations"],
        steps=tuple(pinch.Step(iteration, block, snr * gain) for iteration, block, snr in steps),
        inaccurate_solves=record["inaccurate_solves"],
        failed_solves=record["failed_solves"],
        service=job.service,
    )


@lru_cache(maxsize=8)
def _scenario_text(scenario: pinch.Scenario) -> str:
    return json.dumps({item.name: getattr(scenario, item.name) for item in fields(scenario)})
