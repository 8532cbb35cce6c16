"""Random placements. With one seed, the first K users are the same whatever their number."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.scenario import Scenario
from pinch.model.users import MAX_USERS
from pinch.placement.base import Placement
from pinch.validation import InputError, number, numbers, whole_number

MOST_TRIES = 10_000


@dataclass(frozen=True)
class UniformPlacement(Placement):
    """Independent and uniform over the floor, or over a part of it.

    x_m, y_m: [from, to]; by default wall to wall.
    regions: other parts for receivers with a role, as in {"eavesdropper": {"x_m": [30, 40]}}.
    """

    users: int = 5
    _: KW_ONLY
    x_m: Sequence[float] | None = None
    y_m: Sequence[float] | None = None
    regions: Mapping[str, Mapping[str, Any]] | None = field(default=None, hash=False)
    _roles: tuple[str, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        whole_number("users", self.users, high=MAX_USERS)
        if self.regions is not None and not isinstance(self.regions, Mapping):
            raise InputError(
                "regions must give a part for each role, as in {target: {x_m: [0, 5]}}"
            )

    def with_roles(self, counts: Mapping[str, int]) -> Placement:
        if not self.regions:
            return self
        cast = copy(self)
        vars(cast)["_roles"] = tuple(role for role, n in counts.items() for _ in range(n))
        return cast

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> Any:
        if self.x_m is None and self.y_m is None and not self.regions:
            return _uniform(scenario, rng, self.users)
        low, size = self._boxes(scenario)
        return _in_the_open(
            scenario,
            rng,
            self.users,
            lambda rng, users: low[users] + rng.random((len(users), 2)) * size[users],
        )

    def _boxes(self, scenario: Scenario) -> FloatArray:
        """Each receiver's lowest corner and size, (2, K, 2)."""
        regions = self.regions or {}
        if unknown := set(regions) - {"user", *self._roles}:
            raise InputError(
                f"regions has {min(unknown)!r}, which is no role of the service's; outside a "
                "sweep, draw from placement.with_roles(service.roles)"
            )
        if "user" in regions and (self.x_m is not None or self.y_m is not None):
            raise InputError("regions.user is set beside x_m or y_m; keep one of them")
        usual = _box(scenario, "", {"x_m": self.x_m, "y_m": self.y_m})
        boxes = {role: _box(scenario, f"regions.{role}.", one) for role, one in regions.items()}
        roles = (["user"] * self.users + list(self._roles))[-self.users :]
        return np.stack([boxes.get(role, usual) for role in roles], axis=1)

    def _require_whole_floor(self) -> None:
        # A subclass of the user's may have fields of these names for itself.
        is_ours = type(self).__module__ == __name__
        if is_ours and (self.x_m is not None or self.y_m is not None or self.regions):
            raise InputError("x_m, y_m and regions are for placement=uniform; leave them out")


@dataclass(frozen=True)
class ClusteredPlacement(UniformPlacement):
    """Dealt in turn to `clusters` uniform hot spots, and scattered around them.

    The scatter is Gaussian with standard deviation `spread_m`, reflected at the walls.
    """

    clusters: int = 2
    spread_m: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_whole_floor()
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
        self._require_whole_floor()
        for name in ("start_m", "end_m"):
            point = getattr(self, name)
            if point is not None and len(numbers(name, point, 0, np.inf)) != 2:
                raise InputError(f"{name} must be [x, y] in metres, not {point!r}")

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> FloatArray:
        floor = _floor(scenario)
        start = floor * (0, 0.5) if self.start_m is None else np.array(self.start_m, float)
        end = floor * (1, 0.5) if self.end_m is None else np.array(self.end_m, float)
        if (start > floor).any() or (end > floor).any():
            raise InputError(f"start_m and end_m must lie in the area, up to {floor.tolist()} m")

        def along(rng: np.random.Generator, users: IntArray) -> FloatArray:
            return np.clip(start + rng.random((len(users), 1)) * (end - start), 0, floor)

        return _in_the_open(scenario, rng, self.users, along)


def _box(scenario: Scenario, prefix: str, region: Any) -> FloatArray:
    """Its lowest corner and its size, (2, 2)."""
    if not isinstance(region, Mapping) or not set(region) <= {"x_m", "y_m"}:
        raise InputError(f"{prefix[:-1]} must hold x_m, y_m or both, not {region!r}")
    spans = []
    for name, wall_m in (("x_m", scenario.length_m), ("y_m", scenario.width_m)):
        given = region.get(name)
        span = (0, wall_m) if given is None else numbers(prefix + name, given)
        if len(span) != 2 or not 0 <= span[0] <= span[1] <= wall_m:
            raise InputError(
                f"{prefix}{name} must be [from, to], ascending and within the floor's "
                f"[0, {wall_m:g}] m, not {list(span)}"
            )
        spans.append((span[0], span[1] - span[0]))
    return np.array(spans, float).T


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
