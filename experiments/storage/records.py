"""The stored form of a solve: one Parquet row, at its job's power. See docs/results.md."""

import json
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import pinch
from experiments.planning.plan import Job

OK = "ok"
_VECTORS = (
    "users user_heights positions power_ratios beamformer snr trace_snr step_snr error_snr rates "
    "error_score error_min_rate error_sum_rate error_fairness error_rates"
)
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
        **dict.fromkeys(("score", "bound_score", "sum_rate"), pa.float64()),
        **dict.fromkeys(("scenario", "service", "wiring"), pa.string()),
        **{name: pa.list_(pa.float64()) for name in _VECTORS.split()},
        "step_iteration": pa.list_(pa.int32()),
        "step_block": pa.list_(pa.string()),
    }
)
BUILT_IN = {
    kind.__name__: kind
    for kind in (
        pinch.Broadcast,
        pinch.Unicast,
        pinch.Multigroup,
        pinch.Tdma,
        pinch.Noma,
        pinch.Uplink,
    )
}
Record = dict[str, Any]


def failure(realization: int, status: str, error: str, seconds: float | None = None) -> Record:
    counts = dict.fromkeys(("iterations", "inaccurate_solves", "failed_solves"), 0)
    return dict(realization=realization, status=status, error=error, seconds=seconds, **counts)


def success(realization: int, solution: pinch.Solution, seconds: float) -> Record:
    iterations, blocks, values = zip(*solution.steps, strict=True) if solution.steps else ((),) * 3
    return _scores(solution) | {
        "realization": realization,
        "status": OK,
        "seconds": seconds,
        "iterations": solution.iterations,
        "inaccurate_solves": solution.inaccurate_solves,
        "failed_solves": solution.failed_solves,
        "min_snr": solution.snr.min(),
        "bound_snr": solution.snr_bound,
        "scenario": _scenario_text(solution.scenario),
        "users": solution.users[:, :2].ravel(),
        "user_heights": solution.users[:, 2] if solution.users.shape[1] == 3 else None,
        "wiring": _wiring_text(solution.wiring),
        "positions": solution.positions.ravel(),
        "power_ratios": solution.power_ratios.ravel(),
        "beamformer": solution.beamformer.ravel().view(float),
        "snr": solution.snr,
        "trace_snr": _stored(solution.service, solution.service.value_of_score(solution.trace)),
        "step_iteration": iterations,
        "step_block": [str(block) for block in blocks],
        "step_snr": _stored(solution.service, np.array(values, float)),
    }


def _stored(service: pinch.Service, values: Any) -> Any:
    return values if service.scales_with_power else service.score(values)


def _scores(solution: pinch.Solution) -> Record:
    """Where no formula gives them from the min SNR."""
    service = solution.service
    if service.scales_with_power:
        return {}
    record = {
        "score": solution.score,
        "bound_score": solution.rate_bound,
        "service": _service_text(service),
    }
    return record | (
        {"rates": solution.rates, "sum_rate": solution.sum_rate} if service.has_rates else {}
    )


def disturbed(solution: pinch.Solution, draws: int, seed: tuple[int, int]) -> Record:
    """The columns for the design in each draw of the disturbances."""
    (snr, score), service = solution.disturbed(draws, seed), solution.service
    record = {"error_snr": snr.min(axis=1)}
    if service.scales_with_power:
        return record
    rates = service.rates(snr)
    return record | {
        "error_score": score,
        "error_min_rate": rates.min(axis=1),
        "error_sum_rate": service.sum_rate(rates),
        "error_fairness": fairness(rates),
        "error_rates": rates.mean(axis=0),
    }


def fairness(rates: Any) -> Any:
    """Jain's index over the last axis: 1 for equal rates, 1 / K if one user has all, 0 if none."""
    return rates.mean(axis=-1) ** 2 / ((rates**2).mean(axis=-1) + 1e-300)


def encode(records: list[Record]) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pylist(records, SCHEMA)
    text = ["status", "error", "scenario", "service", "wiring", "step_block.list.element"]
    pq.write_table(table, sink, compression="zstd", use_dictionary=text, write_statistics=False)
    return bytes(sink.getvalue())


@dataclass(frozen=True)
class StoredService(pinch.Service):
    """Stands in for a user's own service, whose code reading a folder must not run."""

    metric: pinch.Metric
    columns: int | None

    def value(self, system: Any, channels: Any, beamformer: Any) -> Any:
        raise pinch.InputError("a stored solution lacks its service's code; use pinch.evaluate")

    def streams(self, system: Any) -> int | None:
        return self.columns


def solution_of(job: Job, record: Record, power_dbm: float) -> pinch.Solution:
    """Format 1 lacks the columns that are read with `get`."""
    gain, stored = job.gain(power_dbm), pinch.Scenario(**json.loads(record["scenario"]))
    users, shape = np.reshape(record["users"], (-1, 2)), (stored.waveguides, stored.antennas)
    beamformer = np.array(record["beamformer"]).view(complex).reshape(shape[0], -1) * gain**0.5
    service = _service_of(record.get("service"), beamformer.shape[1])
    problem = pinch.Problem(stored, users, service=service)
    steps = zip(record["step_iteration"], record["step_block"], record["step_snr"], strict=True)
    shape = (len(users), *shape) if service.moves_between_users else shape  # type: ignore[assignment]
    return pinch.Solution(
        np.reshape(record["positions"], shape),
        np.reshape(record["power_ratios"], shape),
        beamformer if service.streams(problem) else beamformer[:, 0],
        scenario=replace(stored, power_dbm=power_dbm + (stored.power_dbm - job.solved_dbm)),
        users=np.c_[users, record["user_heights"]] if record.get("user_heights") else users,
        snr=np.array(record["snr"]) * gain,
        snr_bound=record["bound_snr"] * gain,
        score_bound=record.get("bound_score"),
        trace=job.score(np.array(record["trace_snr"]), power_dbm),
        iterations=record["iterations"],
        steps=tuple(pinch.Step(iteration, block, snr * gain) for iteration, block, snr in steps),
        inaccurate_solves=record["inaccurate_solves"],
        failed_solves=record["failed_solves"],
        wiring=pinch.Wiring(**json.loads(record.get("wiring") or "{}")),
        service=service,
    )


def _service_of(text: str | None, columns: int) -> pinch.Service:
    settings = json.loads(text or '{"name": "Broadcast"}')
    if "metric" in settings:
        return StoredService(pinch.Metric(*settings["metric"]), columns if columns > 1 else None)
    return BUILT_IN[settings.pop("name")](**settings)


def _service_text(service: pinch.Service) -> str:
    if type(service) not in BUILT_IN.values():
        return json.dumps({"metric": service.metric})
    settings = {f.name: getattr(service, f.name) for f in fields(service) if f.name[0] != "_"}  # type: ignore
    return json.dumps({"name": type(service).__name__, **settings})


@lru_cache(maxsize=8)
def _wiring_text(wiring: pinch.Wiring) -> str:
    return json.dumps(wiring._asdict())


@lru_cache(maxsize=8)
def _scenario_text(scenario: pinch.Scenario) -> str:
    return json.dumps({item.name: getattr(scenario, item.name) for item in fields(scenario)})
