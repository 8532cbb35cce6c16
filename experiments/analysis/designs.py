"""A job's designs as stacked arrays, to train on."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import pinch
from experiments.analysis.loading import chosen, load_solution
from experiments.storage.reading import table_of
from experiments.storage.records import OK
from experiments.storage.store import Store

ARRAYS = "users", "user_heights", "positions", "power_ratios", "beamformer"
COLUMNS = [
    *ARRAYS,
    "realization",
    "status",
    "feasible",
    "score",
    "bound_score",
    "variables",
    "roles",
]


@dataclass(frozen=True, eq=False)
class Designs:
    """The arrays of `pinch.Solution`, each with a leading axis. Failed solves are left out, and
    `realization` says which remain. `score` is that of the undisturbed room.
    """

    scenario: pinch.Scenario
    realization: Any
    users: Any
    positions: Any
    power_ratios: Any
    beamformer: Any
    variables: dict[str, Any]
    roles: Any
    score: Any
    rate_bound: Any
    feasible: Any


def load_designs(folder: str | Path, **where: Any) -> Designs:
    store = Store(folder)
    job, power_dbm, _ = chosen(store.manifest().plan, where)
    parts = [table_of(part, job, COLUMNS) for part in store.parts(job.key)]
    table = pa.concat_tables(parts).filter(pc.field("status") == OK) if parts else []
    if not len(table):
        raise pinch.InputError(f"{job.scheme}/{job.solver} has no stored design")
    rows = pa.table(table)
    first = load_solution(folder, rows["realization"][0].as_py(), **where)
    if any(len(pc.unique(pc.list_value_length(rows[name]).drop_null())) > 1 for name in ARRAYS):
        raise pinch.InputError(
            "the placements differ in their users or streams, so their designs cannot be stacked; "
            "take them one by one, with solution(realization)"
        )

    def stacked(name: str, *shape: int) -> Any:
        return pc.list_flatten(rows[name]).to_numpy().reshape(-1, *shape).copy()

    users, has_heights = (
        stacked("users", *first.users.shape[:-1], 2),
        rows["user_heights"].is_valid(),
    )
    if pc.any(has_heights).as_py():
        users = np.insert(users, 2, first.scenario.user_height_m, axis=-1)
        users[has_heights.to_numpy(), ..., 2] = stacked("user_heights", *first.users.shape[:-1])
    variables = [json.loads(text) for text in rows["variables"].drop_null().to_pylist()]
    beamformer = stacked("beamformer", *first.beamformer.shape, 2).view(complex)[..., 0]
    return Designs(
        scenario=first.scenario,
        realization=rows["realization"].to_numpy(),
        users=users,
        positions=stacked("positions", *first.positions.shape),
        power_ratios=stacked("power_ratios", *first.positions.shape),
        beamformer=beamformer * job.gain(power_dbm) ** 0.5,
        variables={name: np.array([one[name] for one in variables]) for name in first.variables},
        roles=np.array(list(map(json.loads, rows["roles"].to_pylist()))) if first.roles else None,
        score=job.score(rows["score"].to_numpy(), power_dbm),
        rate_bound=job.score(rows["bound_score"].to_numpy(), power_dbm),
        feasible=rows["feasible"].to_numpy(),
    )
