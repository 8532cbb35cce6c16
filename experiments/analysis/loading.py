"""Read a result folder back."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

import pinch
from experiments.analysis.tables import BLOCK, analyse
from experiments.planning.plan import KNOWN_OBJECTS, POWER, Job, Plan, as_text
from experiments.storage.reading import solution_of, table_of
from experiments.storage.records import OK
from experiments.storage.store import RESULTS, Store
from pinch import InputError


def load_results(output_dir: str | Path) -> pd.DataFrame:
    """A row for each axis point, scheme, solver and realization."""
    store = Store(output_dir)
    if not (manifest := store.manifest()).complete:
        warnings.warn(f"{store.folder} is unfinished, so rows are missing", stacklevel=2)
    try:
        rows = pd.read_parquet(store.folder / RESULTS)
    except (OSError, pa.ArrowInvalid):
        raise InputError(
            f"{RESULTS} is missing or damaged; rebuild it: pinch report {store.folder}"
        ) from None
    if manifest.plan.realizations <= BLOCK:
        return rows
    powers, jobs = (pd.factorize(rows[name])[0] for name in (POWER, "job"))
    return rows.take(np.lexsort((powers, jobs))).reset_index(drop=True)


def load_summary(output_dir: str | Path) -> pd.DataFrame:
    """The columns of summary.csv, computed from the stored solves."""
    return analyse(Store(output_dir)).summary


def load_solution(output_dir: str | Path, realization: int = 0, **where: Any) -> pinch.Solution:
    """One realization's users, design and trace.

    `where` gives `service`, `scheme`, `solver` and axis values, as far as the sweep has more than
    one. The scheme defaults to proposed, and `power_dbm` to the scenario's own. For broadcast the
    power may be any. `channel` gives your own channel's object again, which a folder cannot hold.
    """
    store = Store(output_dir)
    plan = store.manifest().plan
    job, power, channel = chosen(plan, where)
    for part in store.parts(job.key):
        if realization in part.realizations:
            (record,) = (
                table_of(part, job).slice(realization - part.realizations.start, 1).to_pylist()
            )
            if record["status"] != OK:
                raise InputError(f"realization {realization} has no design: {record['error']}")
            return solution_of(job, record, power, channel)
    raise InputError(
        f"realization {realization} is not stored; the sweep has 0 to {plan.realizations - 1}"
    )


def chosen(plan: Plan, where: dict[str, Any]) -> tuple[Job, float, pinch.Channel | None]:
    """The job and the power that `where` stands for, and the channel that it gives."""
    where, usual = dict(where), plan.base[POWER] if len(plan.powers_dbm) > 1 else plan.powers_dbm[0]
    power = where.pop(POWER, usual)
    channel = where.pop("channel") if isinstance(where.get("channel"), pinch.Channel) else None
    if channel is not None and "channel" in plan.axes:
        where["channel"] = _axis_value(plan, channel)
    return _find_job(plan, power, where), power, channel


def _axis_value(plan: Plan, channel: pinch.Channel) -> Any:
    for value in plan.axes["channel"]:
        if KNOWN_OBJECTS.get(json.dumps(value)) is channel:
            return value
    raise InputError("the channel is an axis here; give its value as results.summary has it")


def _find_job(plan: Plan, power: float, where: dict[str, Any]) -> Job:
    described = [
        (job, {"scheme": job.scheme, "solver": job.solver, "service": job.service, **job.point})
        for job in plan.jobs
        if job.derives or job.solved_dbm == power
    ]
    if not described:
        raise InputError(f"say which {POWER}: one of {', '.join(map(as_text, plan.powers_dbm))}")
    if any(job.scheme == "proposed" for job in plan.jobs):
        where = {"scheme": "proposed", **where}
    for name, wanted in where.items():
        if name not in described[0][1]:
            raise InputError(f"{name} is not swept here; choose from {', '.join(described[0][1])}")
        choices = _choices(described, name)
        described = [
            (j, d) for j, d in described if wanted in (d[name], plan.cells(j).get(name, d[name]))
        ]
        if not described:
            raise InputError(f"{name}={wanted!r} is not in this sweep; choose from {choices}")
    if len(described) > 1:
        name = next(
            name for name, value in described[0][1].items() if value != described[-1][1][name]
        )
        raise InputError(f"say which {name}: one of {_choices(described, name)}")
    return described[0][0]


def _choices(described: list[tuple[Job, dict[str, Any]]], name: str) -> str:
    return ", ".join(dict.fromkeys(as_text(values[name]) for _, values in described))
