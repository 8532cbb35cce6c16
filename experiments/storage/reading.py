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
class StoredSlots(StoredService):
    """The same for one with time slots of its own."""

    slots: int

    def time_slots(self, system: Any) -> int:
        return self.slots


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


def solution_of(
    job: Job, record: Record, power_dbm: float, channel: pinch.Channel | None = None
) -> pinch.Solution:
    """channel: the user's own, given again."""
    gain, stored = job.gain(power_dbm), _scenario_of(job, json.loads(record["scenario"]))
    if channel is not None and stored.channel is not None:
        stored = replace(stored, channel=channel)
    roles = tuple(json.loads(record["roles"] or "[]"))
    shapes, service = _shapes_and_service(record, stored, roles)
    users = np.reshape(record["users"], (*shapes["users"][:-1], 2))
    if record["user_heights"]:
        users = np.append(users, np.reshape(record["user_heights"], (*users.shape[:-1], 1)), -1)
    values = service.value_of_score(job.score(np.array(record["step_score"]), power_dbm))
    steps = zip(record["step_iteration"], record["step_block"], values, strict=True)
    whole = pinch.Solution(
        np.reshape(record["positions"], shapes["positions"]),
        np.reshape(record["power_ratios"], shapes["positions"]),
        np.array(record["beamformer"]).view(complex).reshape(shapes["beamformer"]) * gain**0.5,
        {name: np.array(one) for name, one in json.loads(record["variables"] or "{}").items()},
        roles=roles,
        feasible=record["feasible"],
        scenario=replace(stored, power_dbm=power_dbm + (stored.power_dbm - job.solved_dbm)),
        users=users,
        snr=np.reshape(record["snr"], shapes["snr"]) * gain,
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
    return _of_a_track(whole, record) if record["slot_scores"] else whole


def users_of(solution: pinch.Solution) -> Any:
    """As `pinch.solve` takes them."""
    return pinch.Track(solution.users) if solution.users.ndim == 3 else solution.users


def _shapes_and_service(
    record: Record, scenario: pinch.Scenario, roles: tuple[str, ...]
) -> tuple[dict[str, Any], pinch.Service]:
    """Only a solution over time has its shapes stored. Those of others follow from the sizes."""
    if record["shapes"]:
        shapes = json.loads(record["shapes"])
        streams = shapes["beamformer"][2] if len(shapes["beamformer"]) == 3 else None
        service = _service_of(record["service"], streams)
        if not record["slot_scores"]:
            service = StoredSlots(service.metric, streams, shapes["positions"][0])
        return shapes, service
    users, columns = (
        np.reshape(record["users"], (-1, 2)),
        len(record["beamformer"]) // (2 * scenario.ports),
    )
    service = _service_of(record["service"], columns if columns > 1 else None)
    has_streams = service.streams(pinch.Problem(scenario, users, roles=roles, service=service))
    layout = scenario.waveguides, scenario.antennas
    moves = service.moves_between_users or len(record["positions"]) > np.prod(layout)
    return {
        "users": users.shape,
        "positions": (len(users), *layout) if moves else layout,
        "beamformer": (scenario.ports, columns) if has_streams else (scenario.ports,),
        "snr": (-1,),
    }, service


def _of_a_track(whole: pinch.Solution, record: Record) -> pinch.Solution:
    """The stored arrays taken apart by slot, and put together as a track's solution."""
    slots, stacked = [], ("positions", "power_ratios", "beamformer", "users", "snr")
    each = zip(record["slot_scores"], record["slot_bounds"], record["slot_bound_snrs"], strict=True)
    for t, (score, bound, snr_bound) in enumerate(each):
        own: dict[str, Any] = {name: getattr(whole, name)[t] for name in stacked}
        own |= {"variables": {name: one[t] for name, one in whole.variables.items()}}
        own |= {"trace": np.array([score]), "feasible": not np.isnan(score)}
        own |= {"iterations": 0, "inaccurate_solves": 0, "failed_solves": 0} if t else {}
        slots.append(replace(whole, score_bound=bound, snr_bound=snr_bound, **own))
    return pinch.SolutionOverTime.of(slots, whole.score)


def _service_of(text: str | None, columns: int | None) -> pinch.Service:
    settings = json.loads(text or '{"name": "Broadcast"}')
    if "metric" in settings:
        return StoredService(pinch.Metric(*settings["metric"]), columns)
    return BUILT_IN[settings.pop("name")](**settings)
