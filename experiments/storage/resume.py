"""A folder can be resumed or extended only by a plan that includes all it holds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.planning.corrections import stored_fault
from experiments.planning.identity import essentials, is_code, is_replaced
from experiments.planning.plan import CHOICES, Job, Plan, as_text, flatten
from experiments.storage.manifest import Manifest
from pinch import InputError

NEAREST_SOUGHT = 10


def require_extension(stored: Plan, asked: Plan, folder: Path) -> None:
    keys = {job.key for job in asked.jobs}
    by_place = {_place(job): job for job in asked.jobs}
    lost = [job for job in stored.jobs if job.key not in keys and not is_replaced(job, asked.jobs)]
    pairs = [(job, by_place[_place(job)]) for job in lost if _place(job) in by_place]
    # Finding the nearest of all takes long, and a few show what has changed.
    placeless = [job for job in lost if _place(job) not in by_place]
    for job in placeless[:: len(placeless) // NEAREST_SOUGHT + 1]:
        pairs.append((job, min(asked.jobs, key=lambda other: len(_changed(job, other)))))
    differences: dict[str, str] = {}
    for job, other in pairs:
        if not set(_changed(job, other)) <= set(differences) and len(differences) < 20:
            differences |= _differences(job, other)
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
        if all(map(is_code, differences)):
            raise InputError(
                f"output_dir {folder} holds a sweep whose code cannot be shown to be the same:"
                f"{listed}\nChoose another output_dir. If you know that the change leaves every "
                "number as it was, set assume_same_code=true."
            )
        raise InputError(
            f"output_dir {folder} holds another sweep:{listed}\nChoose another output_dir. A sweep "
            "can only gain realizations, services, schemes, solvers and axis values."
        )


def changes_since(stored: Manifest, now: Manifest) -> Iterator[str]:
    """What whoever resumes a sweep should know: how its new solves differ from the stored ones."""
    for name in ("numba", "numpy", "clarabel"):
        if (old := stored.versions.get(name)) != now.versions[name]:
            yield f"Stored solves used {name} {old}; new ones may round differently."
    is_older = stored.versions.get("pinch-antenna") != now.versions["pinch-antenna"]
    is_robust = any("error_m" in job.settings["scheme"] for job in now.plan.jobs)
    if is_older and (is_robust or not now.plan.derives):
        yield (
            "Stored solves used an earlier search, and new ones use today's. "
            "For one search throughout, choose another output_dir."
        )
    for fault in dict.fromkeys(filter(None, map(stored_fault, stored.plan.jobs))):
        yield f"{fault} It is solved anew, and its old solves stay in solves/."


def _differences(stored: Job, asked: Job) -> dict[str, str]:
    old, new = _values(stored), _values(asked)
    return {
        key: f"stored {as_text(old.get(key))}, now {as_text(new.get(key))}"
        for key in _changed(stored, asked)
    }


def _changed(stored: Job, asked: Job) -> list[str]:
    old, new = essentials(stored), essentials(asked)
    return [key for key in old | new if old.get(key) != new.get(key)]


def _place(job: Job) -> tuple[Any, ...]:
    return job.service, job.scheme, job.solver, repr(job.point), job.solved_dbm


def _values(job: Job) -> dict[str, Any]:
    return flatten(job.settings) | job.identity


def _names(plan: Plan, group: str) -> str:
    return f"[{', '.join(plan.names(group))}]"
