"""A folder can be resumed or extended only by a plan that includes all it holds."""

from pathlib import Path
from typing import Any

from experiments.planning.identity import essentials, is_code
from experiments.planning.plan import CHOICES, Job, Plan, as_text, flatten
from pinch import InputError

NEAREST_SOUGHT = 10


def require_extension(stored: Plan, asked: Plan, folder: Path) -> None:
    keys = {job.key for job in asked.jobs}
    by_place = {_place(job): job for job in asked.jobs}
    lost = [job for job in stored.jobs if job.key not in keys]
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
