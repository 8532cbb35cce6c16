"""Read stored solves of any format as today's."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

import pinch
from experiments.planning.plan import BROADCAST, KNOWN_OBJECTS, Job
from experiments.storage.records import BUILT_IN, OK, SCHEMA, Record
from experiments.storage.store import Part, Store

# Formats 1 and 2 had these names. They hold SNRs for broadcast, and scores for other services.
RENAMED = {"trace_score": "trace_snr", "step_score": "step_snr"}
SNRS = RENAMED | {"score": "min_snr", "bound_score": "bound_snr"}


def table_of(part: Part, job: Job, columns: list[str] | None = None) -> pa.Table:
    file, columns = part.opened(), columns or SCHEMA.names
    if set(columns) <= set(stored := file.schema_arrow.names) and "feasible" in stored:
        return file.read(columns, use_threads=False)
    old = file.read(use_threads=False)
    return pa.table({name: _migrated(old, job, name) for name in columns})


def _migrated(old: pa.Table, job: Job, name: str) -> Any:
    if "feasible" in old.column_names:  # format 3, which only lacks some columns
        return _or_nulls(old, name)
    if name == "feasible":
        return pa.array(old["status"].to_numpy() == OK)
    if job.derives and name in SNRS:
        snr = old[SNRS[name]].combine_chunks()
        if name not in RENAMED:
            return pa.array(BROADCAST.score(snr.to_numpy(zero_copy_only=False)))
        rates = BROADCAST.score(snr.values.to_numpy())
        return pa.ListArray.from_arrays(snr.offsets, rates, mask=snr.is_null())
    return _or_nulls(old, RENAMED.get(name, name))


def _or_nulls(old: pa.Table, name: str) -> Any:
    return old[name] if name in old.column_names else pa.nulls(len(old), SCHEMA.field(name).type)


def records_of(store: Store, job: Job) -> Iterator[Record]:
    return (row for part in store.parts(job.key) for row in table_of(part, job).to_pylist())


@dataclass(frozen=True)
class StoredService(pinch.Service):
    """Stands in for a user's own service, whose code reading a folder must not run."""

    metric: pinch.Metric
    columns: int | None

    def value(self, system: Any, channels: Any, beamformer: Any, **more: Any) -> Any:
        raise pinch.InputError("a stored solution lacks its service's code; use pinch.evaluate")

    def streams(self, system: Any) -> int | None:
        return self.columns


@dataclass(frozen=True)
class StoredChannel(pinch.Channel):
    """Stands in for a user's own channel in the same way."""

    name: str

    def paths(self, scenario: Any, antennas_m: Any, users_m: Any) -> Any:
        raise pinch.InputError(
            f"a stored solution lacks the code of its channel {self.name}; give the object, as in "
            "solution(0, channel=mine)"
        )


def _scenario_of(job: Job, stored: dict[str, Any]) -> pinch.Scenario:
    if name := stored.get("channel"):
        stored["channel"] = KNOWN_OBJECTS.get(json.dumps(job.channel), StoredChannel(name))
    if kind := stored.get("disturbance"):
        own = KNOWN_OBJECTS.get(json.dumps(job.settings["scenario"]["disturbance"]))
        stored["disturbance"] = _missing_disturbance if own is None else own
        if own is not None and kind == "OnFixedAntennas":  # as the scheme has wrapped it
            stored["disturbance"] = _on_fixed_antennas(own)
    return pinch.Scenario(**stored)


def _missing_disturbance(scenario: Any, users: Any, rng: Any) -> pinch.Draw:
    raise pinch.InputError(
        "a stored solution lacks the code of its disturbance; give pinch.evaluate this design, "
        "with a scenario that has it"
    )


def _on_fixed_antennas(disturbance: Any) -> Any:
    problem = pinch.Conventional().problem(
        pinch.Scenario(disturbance=disturbance), np.zeros((1, 2))
    )
    return problem.scenario.disturbance


def solution_of(job: Job, record: Record, power_dbm: float) -> pinch.Solution:
    gain, stored = job.gain(power_dbm), _scenario_of(job, json.loads(record["scenario"]))
    users, shape = np.reshape(record["users"], (-1, 2)), (stored.waveguides, stored.antennas)
    beamformer = np.array(record["beamformer"]).view(complex).reshape(shape[0], -1) * gain**0.5
    service = _service_of(record["service"], beamformer.shape[1])
    roles = tuple(json.loads(record["roles"] or "[]"))
    problem = pinch.Problem(stored, users, roles=roles, service=service)
    values = service.value_of_score(job.score(np.array(record["step_score"]), power_dbm))
    steps = zip(record["step_iteration"], record["step_block"], values, strict=True)
    moves = service.moves_between_users or len(record["positions"]) > np.prod(shape)
    shape = (len(users), *shape) if moves else shape  # type: ignore[assignment]
    return pinch.Solution(
        np.reshape(record["positions"], shape),
        np.reshape(record["power_ratios"], shape),
        beamformer if service.streams(problem) else beamformer[:, 0],
        json.loads(record["variables"] or "{}"),
        roles=roles,
        feasible=record["feasible"],
        scenario=replace(stored, power_dbm=power_dbm + (stored.power_dbm - job.solved_dbm)),
        users=np.c_[users, record["user_heights"]] if record["user_heights"] else users,
        snr=np.array(record["snr"]) * gain,
        snr_bound=record["bound_snr"] * gain,
        score_bound=float(job.score(record["bound_score"], power_dbm)),
        trace=job.score(np.array(record["trace_score"]), power_dbm),
        iterations=record["iterations"],
        steps=tuple(pinch.Step(*step) for step in steps),
        inaccurate_solves=record["inaccurate_solves"],
        failed_solves=record["failed_solves"],
        wiring=pinch.Wiring(**json.loads(record["wiring"] or "{}")),
        service=service,
        risk=job.risk,
    )


def _service_of(text: str | None, columns: int) -> pinch.Service:
    settings = json.loads(text or '{"name": "Broadcast"}')
    if "metric" in settings:
        return StoredService(pinch.Metric(*settings["metric"]), columns if columns > 1 else None)
    return BUILT_IN[settings.pop("name")](**settings)
