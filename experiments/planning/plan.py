"""What a sweep consists of, as plain data. The manifest stores it."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import pinch

POWER, RISK = "power_dbm", "risk"
# The scenario's fields that hold code of the user's.
OWN_CODE = "channel", "disturbance"
CHOICES = "service", "scheme", "solver"
# In a config, in place of `_target_`: an object that was given in Python.
OBJECT = "_object_"
# Those that this process has built, by their configs as JSON. Reading a folder runs no code of
# its own, so a stored design has its channel and its disturbance only if they are here.
KNOWN_OBJECTS: dict[str, Any] = {}
BROADCAST = pinch.Broadcast()


class Margin(NamedTuple):
    """How designs are compared: the columns of their gaps to the bound and of their differences."""

    gap: str
    difference: str
    unit: str


# Where every job is solved for one power and scaled, dB say the same at every power.
IN_DB = Margin("gap_db", "snr_diff_db", "dB")


@dataclass(frozen=True)
class Job:
    """One service, scheme and solver at one point of the axes, at all powers that one solve gives.

    key: a digest of `identity`, which holds all that the numbers depend on.
    settings: the configs of the scenario, placement, service, scheme and solver.
    derives: its service scales with the power. One solve then gives every power.
    risk: what it is designed for and scored under, as `pinch.solve` takes it.
    """

    key: str
    scheme: str
    solver: str
    scheme_label: str
    solver_label: str
    point: dict[str, Any]
    settings: dict[str, dict[str, Any]]
    identity: dict[str, Any]
    service: str = "broadcast"
    service_label: str = "Broadcast"
    derives: bool = True
    risk: str | float | None = None

    @property
    def solved_dbm(self) -> float:
        """The power at which its designs are solved and stored."""
        return float(self.settings["scenario"][POWER])

    @property
    def is_disturbed(self) -> bool:
        return self.identity.get("error_draws") is not None

    @property
    def has_objects(self) -> bool:
        own = (self.settings["scenario"].get(name) or () for name in OWN_CODE)
        return any(OBJECT in config for config in (*self.settings.values(), *own))

    @property
    def channel(self) -> dict[str, Any] | None:
        """The config of a user's own."""
        return self.settings["scenario"].get("channel")

    def gain(self, power_dbm: float) -> float:
        """The factor from its stored SNRs to those at one of its powers."""
        return float(10 ** ((power_dbm - self.solved_dbm) / 10))

    def score(self, scores: Any, power_dbm: float) -> Any:
        """Stored scores at another of its powers."""
        gain = self.gain(power_dbm)
        return scores if gain == 1 else BROADCAST.score(gain * BROADCAST.value_of_score(scores))


@dataclass(frozen=True)
class Plan:
    """base: the value of each axis' field outside the sweep. has_rates: its services do.

    has_constraints: one of them does, so that a placement may be an outage without a score.
    measures: the names of the further numbers that its services give.
    """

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
    metric: pinch.Metric = BROADCAST.metric
    has_rates: bool = True
    outage_rate: float | None = None
    has_constraints: bool = False
    measures: list[str] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"metric": [*self.metric, self.metric.lower_is_better]}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Plan":
        """What an earlier format lacks has the default that held then."""
        metric = pinch.Metric(*stored.get("metric", BROADCAST.metric))
        return cls(**{**stored, "jobs": [Job(**job) for job in stored["jobs"]], "metric": metric})

    @property
    def solves(self) -> int:
        return len(self.jobs) * self.realizations

    @property
    def derives(self) -> bool:
        return all(job.derives for job in self.jobs)

    @property
    def margin(self) -> Margin:
        return IN_DB if self.derives else Margin("gap", "rate_diff", self.difference_unit)

    @property
    def difference_unit(self) -> str:
        return "dB" if self.metric.unit == "dBm" else self.metric.unit

    @property
    def has_own_rates(self) -> bool:
        """Whether users' rates can differ, so that fairness has a meaning."""
        return self.has_rates and not self.derives

    @property
    def counts_outages(self) -> bool:
        """Whether they are worth a table and a figure."""
        return bool(self.outage_rate or self.has_constraints)

    def names(self, choice: str) -> list[str]:
        """Its services, schemes or solvers."""
        return list(dict.fromkeys(getattr(job, choice) for job in self.jobs))

    def powers_of(self, job: Job) -> list[float]:
        return self.powers_dbm if job.derives else [job.solved_dbm]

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


def scales_with_power(
    service: pinch.Service, scenario: pinch.Scenario, risk: Any, is_tracked: bool
) -> bool:
    """Whether one solve gives every power. A mean rate over a band, draws or slots does not."""
    is_pooled = scenario.bandwidth_hz or risk is not None or is_tracked
    return service.scales_with_power and not is_pooled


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
    service: pinch.Service
    risk: str | float | None = None
    error_draws: int | None = None

    def with_installation(self) -> "Components":
        """With the placement given to an installed scheme that has none of its own."""
        if not isinstance(self.scheme, pinch.Installed) or self.scheme.placement is not None:
            return self
        return self._replace(scheme=replace(self.scheme, placement=self.placement))

    def designed(self) -> "Components":
        """With an installed scheme's layout, so that no worker has to design it again."""
        if not isinstance(self.scheme, pinch.Installed):
            return self
        return self._replace(scheme=self.scheme.designed(self.scenario, self.service, self.risk))

    def served(self, realization: int) -> dict[str, Any]:
        """The keywords of pinch.solve that say who wants what, and at what risk."""
        service = self.service.with_groups(self.placement.groups(realization))
        judged = {} if self.risk is None else {RISK: self.risk, "error_draws": self.error_draws}
        return {
            **judged,
            "service": service,
            "roles": self.placement.roles(realization) if service.roles else None,
        }


class Limits(NamedTuple):
    """What a worker needs to know of the sweep, besides its job."""

    seed: int
    error_draws: int
    timeout_s: float
    version: str = pinch.__version__
