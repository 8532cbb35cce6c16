"""The stored form of a solve: one Parquet row, at its job's power. See docs/columns.md."""

import json
from dataclasses import asdict, fields
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import pinch
from experiments.planning.plan import scales_with_power

OK = "ok"
_VECTORS = (
    "users user_heights positions power_ratios beamformer snr trace_score step_score error_snr "
    "rates "
    "error_score error_min_rate error_sum_rate error_fairness error_rates "
    "slot_scores slot_bounds slot_bound_snrs"
)
TEXTS = "scenario", "service", "wiring", "roles", "shapes", "variables", "measures"
SCHEMA = pa.schema(
    {
        "realization": pa.int64(),
        "status": pa.string(),
        "error": pa.string(),
        "seconds": pa.float64(),
        "iterations": pa.int64(),
        "inaccurate_solves": pa.int64(),
        "failed_solves": pa.int64(),
        "feasible": pa.bool_(),
        "min_snr": pa.float64(),
        "bound_snr": pa.float64(),
        **dict.fromkeys(("score", "bound_score", "sum_rate", "min_rate"), pa.float64()),
        **dict.fromkeys(TEXTS, pa.string()),
        **{name: pa.list_(pa.float64()) for name in _VECTORS.split()},
        "step_iteration": pa.list_(pa.int32()),
        "step_block": pa.list_(pa.string()),
    }
)
_FLOATS = [
    *(item.name for item in SCHEMA if item.type == pa.float64()),
    *(f"{name}.list.element" for name in _VECTORS.split()),
]
BUILT_IN = {
    name: kind
    for name, kind in vars(pinch).items()
    if isinstance(kind, type) and issubclass(kind, pinch.RateService)
}
Record = dict[str, Any]


def failure(realization: int, status: str, error: str, seconds: float | None = None) -> Record:
    counts = dict.fromkeys(("iterations", "inaccurate_solves", "failed_solves"), 0)
    return dict(realization=realization, status=status, error=error, seconds=seconds, **counts)


def success(realization: int, solution: pinch.Solution, seconds: float) -> Record:
    iterations, blocks, _ = zip(*solution.steps, strict=True) if solution.steps else ((),) * 3
    service = solution.service
    return (
        _rates(solution)
        | _over_time(solution)
        | {
            "feasible": solution.feasible,
            "score": solution.score,
            "bound_score": solution.rate_bound,
            "service": _service_text(service),
            "roles": json.dumps(solution.roles) if solution.roles else None,
            "variables": _variables_text(solution),
            "realization": realization,
            "status": OK,
            "seconds": seconds,
            "iterations": solution.iterations,
            "inaccurate_solves": solution.inaccurate_solves,
            "failed_solves": solution.failed_solves,
            "min_snr": least_snr(solution.snr[None])[0],
            "bound_snr": solution.snr_bound,
            "scenario": _scenario_text(solution.scenario),
            "users": solution.users[..., :2].ravel(),
            "user_heights": solution.users[..., 2].ravel()
            if solution.users.shape[-1] == 3
            else None,
            "wiring": _wiring_text(solution.wiring),
            "positions": solution.positions.ravel(),
            "power_ratios": solution.power_ratios.ravel(),
            "beamformer": solution.beamformer.ravel().view(float),
            "snr": solution.snr.ravel(),
            "trace_score": solution.trace,
            "step_iteration": iterations,
            "step_block": [str(block) for block in blocks],
            "step_score": solution.step_scores,
        }
    )


def _rates(solution: pinch.Solution) -> Record:
    """Where they are not all the score."""
    if _scales(solution) or not solution.service.has_rates:
        return {}
    (rates,) = _by_slot(_decoded(solution.service, solution.rates)[None])
    found = {"rates": rates.mean(axis=0), "sum_rate": solution.sum_rate}
    return found | ({"min_rate": solution.min_rate} if solution.is_over_time else {})


def _over_time(solution: pinch.Solution) -> Record:
    """The shapes of its arrays, which are stored flat, and the scores of a track's slots."""
    if not solution.is_over_time:
        return {}
    names = "users", "positions", "beamformer", "snr"
    found = {"shapes": json.dumps({name: getattr(solution, name).shape for name in names})}
    if isinstance(solution, pinch.SolutionOverTime):
        each = {"slot_scores": "score", "slot_bounds": "rate_bound", "slot_bound_snrs": "snr_bound"}
        return found | {
            k: [getattr(one, name) for one in solution.slots] for k, name in each.items()
        }
    return found


def _scales(solution: pinch.Solution) -> bool:
    is_tracked = solution.users.ndim == 3
    return scales_with_power(solution.service, solution.scenario, solution.risk, is_tracked)


def _by_slot(values: Any) -> Any:
    """From (draws, [T,] K) to (draws, T, K)."""
    return values.reshape(len(values), -1, values.shape[-1])


def least_snr(snr: Any) -> Any:
    """From (draws, [T,] K) to (draws,). Over slots it is the steady one of the same mean rate."""
    least = snr.min(axis=-1)
    return least if least.ndim == 1 else np.expm1(np.log1p(least).mean(axis=1))


def _decoded(service: pinch.Service, rates: Any) -> Any:
    """All users decode a broadcast at the weakest one's rate."""
    return rates.min(axis=-1, keepdims=True) + 0 * rates if service.scales_with_power else rates


def _variables_text(solution: pinch.Solution) -> str | None:
    listed = {name: one.tolist() for name, one in solution.variables.items()}
    return json.dumps(listed) if listed else None


def disturbed(solution: pinch.Solution, draws: int, seed: tuple[int, int]) -> Record:
    """The columns for the design in each draw of the disturbances."""
    (snr, score), service = solution.disturbed(draws, seed), solution.service
    record = {"error_snr": least_snr(snr)}
    if _scales(solution):
        return record
    rates = _by_slot(_decoded(service, solution.rates_at(snr)))
    return record | {
        "error_score": score,
        "error_min_rate": rates.min(axis=-1).mean(axis=1),
        "error_sum_rate": service.sum_rate(rates).mean(axis=1),
        "error_fairness": fairness(rates.mean(axis=1)),
        "error_rates": rates.mean(axis=(0, 1)),
    }


def measured(solution: pinch.Solution, draws: int, seed: tuple[int, int], scores: Any) -> Record:
    """The column of the measures' means. scores: in each draw, or None if there are no draws.

    As in every mean, draws that are outages are left out, unless a risk allows for them.
    """
    if getattr(type(solution.service), "measure", None) is pinch.Service.measure:
        return {}
    draws = draws if solution.scenario.is_disturbed or solution.scenario.bandwidth_hz else 1
    is_counted = np.full(draws, solution.feasible)
    if scores is not None and solution.risk is None:
        is_counted = ~np.isnan(scores)
    means = {}
    for name, values in solution.measured(draws, seed).items():
        counted = values[is_counted & ~np.isnan(values)]
        means[name] = float(counted.mean()) if len(counted) else None
    return {"measures": json.dumps(means)}


def fairness(rates: Any) -> Any:
    """Jain's index over the last axis: 1 for equal rates, 1 / K if one user has all, 0 if none."""
    return rates.mean(axis=-1) ** 2 / ((rates**2).mean(axis=-1) + 1e-300)


def encode(records: list[Record]) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pylist(records, SCHEMA)
    text = ["status", "error", *TEXTS[:-2], "step_block.list.element"]
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=text,
        use_byte_stream_split=_FLOATS,
        write_statistics=False,
        store_schema=False,
    )
    return bytes(sink.getvalue())


def _service_text(service: pinch.Service) -> str:
    if type(service) not in BUILT_IN.values():
        return json.dumps({"metric": [*service.metric, service.metric.lower_is_better]})
    settings = {f.name: getattr(service, f.name) for f in fields(service) if f.name[0] != "_"}  # type: ignore
    return json.dumps({"name": type(service).__name__, **settings})


@lru_cache(maxsize=8)
def _wiring_text(wiring: pinch.Wiring) -> str:
    return json.dumps(wiring._asdict())


def _scenario_text(scenario: pinch.Scenario) -> str:
    """The user's code goes by its class' name. The job's settings have the rest."""
    is_plain = scenario.channel is None and scenario.disturbance is None
    return _plain_text(scenario) if is_plain else _plain_text.__wrapped__(scenario)


@lru_cache(maxsize=8)
def _plain_text(scenario: pinch.Scenario) -> str:
    values = {item.name: getattr(scenario, item.name) for item in fields(scenario)}
    if scenario.listed:
        values["layout"] = list(map(asdict, scenario.listed))
    return json.dumps(values, default=lambda own: type(own).__name__)
