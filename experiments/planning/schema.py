"""The typed config."""

from dataclasses import dataclass, field, fields, make_dataclass
from typing import Any

from hydra.core.config_store import ConfigStore

import pinch

# Follows pinch.Scenario, which also validates the values.
ScenarioConfig: Any = make_dataclass(
    "ScenarioConfig",
    [
        (item.name, item.type if item.type in (int, float, str, bool) else Any, item.default)
        for item in fields(pinch.Scenario)
    ],
)


@dataclass
class RayConfig:
    enabled: bool = True  # false: solve in this process, on one core
    address: str | None = None  # null: RAY_ADDRESS if set, else start Ray here; or auto, host:port
    num_cpus: int | None = None  # null: all of them
    batch_seconds: float = 2.0  # the work in one task, and so the most that a crash loses a core
    ship_code: bool = True  # send this copy of pinch to a joined cluster


@dataclass
class TrackingConfig:
    enabled: bool = True
    uri: str | None = None  # null: MLFLOW_TRACKING_URI if set, else sqlite:///mlflow.db
    experiment: str = "pinch"
    patience_s: float = 20.0  # give up on a store that is silent for this long


@dataclass
class Config:
    name: str = "sweep"
    realizations: int | None = 1000  # null: all that the placement holds
    seed: int = 0
    output_dir: str | None = None  # null: outputs/<name>-<time>
    axes: dict[str, Any] = field(default_factory=dict)  # field: values; the first is the x axis
    figures: list[str] = field(default_factory=list)  # beside those that every sweep gets
    objective: str = "min_rate"  # or sum_rate, least_power, efficiency
    risk: Any = None  # design for the disturbances: mean, or the share of draws that may fall short
    error_draws: int = 100  # per realization, where the scenario has a disturbance
    outage_rate: float | None = None  # bit/s/Hz; a min rate below it is an outage
    timeout_s: float = 1800.0  # a solve that takes longer is recorded as failed
    retry_failed: bool = False
    assume_same_code: bool = False  # resume although your own code is not shown to be the same
    dry_run: bool = False
    scenario: ScenarioConfig = field(default_factory=ScenarioConfig)
    placement: dict[str, Any] = field(default_factory=dict)
    service: dict[str, Any] = field(default_factory=dict)
    scheme: dict[str, Any] = field(default_factory=dict)
    solver: dict[str, Any] = field(default_factory=dict)
    ray: RayConfig = field(default_factory=RayConfig)
    tracking: TrackingConfig = field(default_factory=TrackingConfig)


def register() -> None:
    ConfigStore.instance().store(name="schema", node=Config)
