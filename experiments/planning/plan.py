"""What a sweep consists of, as plain data. The manifest stores it."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import pinch

POWER = "power_dbm"
SERVICE: pinch.Service = pinch.Broadcast()


@dataclass(frozen=True)
class Job:
    """One scheme and solver at one point of the axes, at all powers that one solve can give.

    key: a digest of `identity`, which holds all that the numbers depend on.
    settings: the configs of the scenario, placement, scheme and solver.
    """

    key: str
    scheme: str
    solver: str
    scheme_label: str
    solver_label: str
    point: dict[str, Any]
    settings: dict[str, dict[str, Any]]
    identity: dict[str, Any]

    @property
    def service(self) -> pinch.Service:
        return SERVICE

    @property
    def solved_dbm(self) -> float:
        """The power at which its designs are solved and stored."""
        return float(self.settings["scenario"][POWER])

    def gain(self, power_dbm: float) -> float:
        """The factor from its stored values and SNRs to those at one of its powers."""
        return float(10 ** ((power_dbm - self.solved_dbm) / 10))


@dataclass(frozen=True)
class Plan:
    """base: the value of each axis' field outside the sweep."""

    name: str
    seed: int
    realizations: int
    error_draws: int
    axes: dict[str, list[Any]]
    base: dict[str, Any]
    powers_dbm: list[float]
    figures: list[str]
    plugin_folders: list[str]
    jobs: list[Job]

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Plan":
        return cls(**{**stored, "jobs": [Job(**job) for job in stored["jobs"]]})

    @property
    def solves(self) -> int:
        return len(self.jobs) * self.realizations

    @property
    def metric(self) -> pinch.Metric:
        return self.jobs[0].service.metric

    def powers_of(self, job: Job) -> list[float]:
        solving_power = job.service.solving_power_dbm
        return [power for power in self.powers_dbm if solving_power(power) == job.solved_dbm]

    @property
    def rows(self) -> int:
        return sum(len(self.powers_of(job)) for job in self.jobs) * self.realizations

    def cell(self, axis: str, value: Any) -> Any:
        """An axis value as tables hold it: a number if all of the axis' are, else text."""
        if all(type(other) in (int, float) for other in self.axes[axis]):
            return value
        return as_text(value)

    def cells(self, job: Job) -> dict[str, Any]:
        return {axis: self.cell(axis, value) for axis, value in job.point.items()}


def as_text(value: Any) -> str:
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    return value if isinstance(value, str) else json.dumps(value)


def flatten(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys joined by dots."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        flat |= (
            flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


class Components(NamedTuple):
    scenario: pinch.Scenario
    placement: pinch.Placement
    scheme: pinch.Scheme
    solver: pinch.Solver


class Limits(NamedTuple):
    """What a worker needs to know of the sweep, besides its job."""

    seed: int
    error_draws: int
    timeout_s: float
    version: str = pinch.__version__
