"""Random placements. With one seed, the first K users are the same whatever their number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.scenario import Scenario
from pinch.model.users import MAX_USERS
from pinch.placement.base import Placement
from pinch.validation import InputError, number, numbers, whole_number

MOST_TRIES = 10_000


@dataclass(frozen=True)
class UniformPlacement(Placement):
    """Independent and uniform over the floor."""

    users: int = 5

    def __post_init__(self) -> None:
        whole_number("users", self.users, high=MAX_USERS)

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> FloatArray:
        return _uniform(scenario, rng, self.users)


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
        centres = _uniform(scenario, rng, self.clusters)

        def scattered(rng: np.random.Generator, users: IntArray) -> FloatArray:
            points = centres[users % self.clusters] + self.spread_m * rng.normal(
                size=(len(users), 2)
            )
            return np.asarray(floor - np.abs(points % (2 * floor) - floor))

        return _in_the_open(scenario, rng, self.users, scattered)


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

        def along(rng: np.random.Generator, users: IntArray) -> FloatArray:
            return np.clip(start + rng.random((len(users), 1)) * (end - start), 0, floor)

        return _in_the_open(scenario, rng, self.users, along)


def _uniform(scenario: Scenario, rng: np.random.Generator, count: int) -> FloatArray:
    floor = _floor(scenario)
    return _in_the_open(
        scenario, rng, count, lambda rng, users: rng.random((len(users), 2)) * floor
    )


def _in_the_open(
    scenario: Scenario,
    rng: np.random.Generator,
    count: int,
    draw: Callable[[np.random.Generator, IntArray], FloatArray],
) -> FloatArray:
    """Draw the users by number. One in an obstacle is drawn again, from a stream of its own."""
    points = draw(rng, np.arange(count))
    if not scenario.obstacles:
        return points
    streams = rng.spawn(1)[0].spawn(count)
    for user in np.flatnonzero(scenario.in_obstacle(points)):
        for tries in (8, MOST_TRIES):
            others = draw(streams[user], np.full(tries, user))
            if len(clear := others[~scenario.in_obstacle(others)]):
                points[user] = clear[0]
                break
        else:
            raise InputError("obstacles leave no room for a user where this placement puts them")
    return points


def _floor(scenario: Scenario) -> FloatArray:
    return np.array([scenario.length_m, scenario.width_m])
