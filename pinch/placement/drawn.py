"""Random placements. With one seed, the first K users are the same whatever their number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.scenario import Scenario
from pinch.model.users import MAX_USERS
from pinch.placement.base import Placement
from pinch.validation import InputError, number, numbers, whole_number


@dataclass(frozen=True)
class UniformPlacement(Placement):
    """Independent and uniform over the floor."""

    users: int = 5

    def __post_init__(self) -> None:
        whole_number("users", self.users, high=MAX_USERS)

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> FloatArray:
        return rng.random((self.users, 2)) * _floor(scenario)


@dataclass(frozen=True)
class ClusteredPlacement(UniformPlacement):
    """Dealt in turn to `clusters` uniform hot spots, and scattered around them.

    The scatter is Gaussian with standard deviation `spread_m`, reflected at the walls.
    """

    clusters: int = 2
    spread_m: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("clusters", self.clusters, high=MAX_USERS)
        number("spread_m", self.spread_m, 0)

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> FloatArray:
        floor = _floor(scenario)
        centres = rng.random((self.clusters, 2)) * floor
        scatter = self.spread_m * rng.normal(size=(self.users, 2))
        points = centres[np.arange(self.users) % self.clusters] + scatter
        return np.asarray(floor - np.abs(points % (2 * floor) - floor))


@dataclass(frozen=True)
class LinePlacement(UniformPlacement):
    """Uniform along the line from `start_m` to `end_m`; by default the floor's long middle."""

    start_m: Sequence[float] | None = None
    end_m: Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for field in ("start_m", "end_m"):
            point = getattr(self, field)
            if point is not None and len(numbers(field, point, 0, np.inf)) != 2:
                raise InputError(f"{field} must be [x, y] in metres, not {point!r}")

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> FloatArray:
        floor = _floor(scenario)
        start = floor * (0, 0.5) if self.start_m is None else np.array(self.start_m, float)
        end = floor * (1, 0.5) if self.end_m is None else np.array(self.end_m, float)
        if (start > floor).any() or (end > floor).any():
            raise InputError(f"start_m and end_m must lie in the area, up to {floor.tolist()} m")
        return np.asarray(np.clip(start + rng.random((self.users, 1)) * (end - start), 0, floor))


def _floor(scenario: Scenario) -> FloatArray:
    return np.array([scenario.length_m, scenario.width_m])
