"""A folder can be resumed or extended only by a plan that includes all it holds."""

from pathlib import Path
from typing import Any

from experiments.planning.plan import CHOICES, Job, Plan, as_text, flatten
from pinch import InputError


def require_extension(stored: Plan, asked: Plan, folder: Path) -> None:
    keys = {job.key for job in asked.jobs}
    differences: dict[str, str] = {}
    for job in stored.jobs:
        if job.key not in keys and len(differences) < 20:
            nearest = min((_differences(job, other) for other in asked.jobs), key=len)
            differences |= nearest
    for group in CHOICES:
        if f"{group}.name" in differences:
            old, new = (_names(plan, group) for plan in (stored, asked))
            differences = {k: v for k, v in differences.items() if not k.startswith(f"{group}.")}
            differences[group] = f"stored {old}, now {new}"
    if not set(stored.powers_dbm) <= set(asked.powers_dbm):
        differences["power_dbm"] = f"stored {stored.powers_dbm}, now {asked.powers_dbm}"
    if asked.realizations < stored.realizations:
        differences["realizations"] = f"stored {stored.realizations}, now {asked.realizations}"
    if differences:
        listed = "".join(f"\n  {key}: {change}" for key, change in differences.items())
        raise InputError(
            f"output_dir {folder} holds another sweep:{listed}\nChoose another output_dir. A sweep "
            "can only gain realizations, services, schemes, solvers and axis values."
        )


def _differences(stored: Job, asked: Job) -> dict[str, str]:
    old, new = _values(stored), _values(asked)
    return {
        key: f"stored {as_text(old.get(key))}, now {as_text(new.get(key))}"
        for key in stored.identity | asked.identity
        if stored.identity.get(key) != asked.identity.get(key)
    }


def _values(job: Job) -> dict[str, Any]:
    return flatten(job.settings) | job.identity


def _names(plan: Plan, group: str) -> str:
    return f"[{', '.join(plan.names(group))}]"
