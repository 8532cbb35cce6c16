"""Obstacles on the floor, and the stretches of a waveguide that they hide from a user."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.validation import InputError, number, numbers, positive

MAX_OBSTACLES = 200
# Shadows are this much longer at each end, so that a ray which grazes an obstacle is blocked.
GRAZING_M = 1e-9
SHAPES = "a cylinder {x_m, y_m, radius_m} or a box {x_m: [a, b], y_m: [c, d]}, with any height_m"


class Obstacle(dict[str, Any]):
    """The checked settings of one. Hashable, as a scenario must be."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


def obstacle_list(field: str, listed: object) -> tuple[Obstacle, ...]:
    if listed is None:
        return ()
    if isinstance(listed, str | Mapping) or not isinstance(listed, Iterable):
        raise InputError(f"{field} must be a list, each entry {SHAPES}; not {listed!r}")
    entries = list(listed)
    if len(entries) > MAX_OBSTACLES:
        raise InputError(
            f"{field} lists {len(entries):,}, above the limit of {MAX_OBSTACLES}; merge some"
        )
    return tuple(_checked(f"{field}[{i}]", entry) for i, entry in enumerate(entries))


def _checked(name: str, entry: Any) -> Obstacle:
    if isinstance(entry, Obstacle):
        return entry
    keys = set(entry) - {"height_m"} if isinstance(entry, Mapping) else set()
    if keys == {"x_m", "y_m", "radius_m"}:
        checked = Obstacle({key: number(f"{name}.{key}", entry[key]) for key in ("x_m", "y_m")})
        checked["radius_m"] = positive(f"{name}.radius_m", entry["radius_m"])
    elif keys == {"x_m", "y_m"} and isinstance(entry["x_m"], Iterable):
        checked = Obstacle({key: numbers(f"{name}.{key}", entry[key]) for key in ("x_m", "y_m")})
        for key, ends in checked.items():
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise InputError(f"{name}.{key} must be [from, to], ascending, not {list(ends)}")
    else:
        raise InputError(f"{name} must be {SHAPES}; not {entry!r}")
    if entry.get("height_m") is not None:
        checked["height_m"] = positive(f"{name}.height_m", entry["height_m"])
    return checked


class Obstacles:
    """Each footprint is a rectangle grown by a radius: a box has no radius, a cylinder no sides."""

    def __init__(self, listed: Sequence[Mapping[str, Any]]) -> None:
        rows = [
            (*_ends(o["x_m"]), *_ends(o["y_m"]), o.get("radius_m", 0), o.get("height_m", math.inf))
            for o in listed
        ]
        columns = np.array(rows, float).reshape(-1, 6).T.copy()
        self.x_from, self.x_to, self.y_from, self.y_to, self.radius_m, self.height_m = columns
        self.bottom_m = np.full(len(rows), -math.inf)

    def with_images(self, axis: int, plane_m: float) -> "Obstacles":
        """These and their mirror images, which a reflected path meets once it is unfolded."""
        both = copy(self)
        ends = [("x_from", "x_to"), ("y_from", "y_to"), ("bottom_m", "height_m")][axis]
        own = vars(self) | {"bottom_m": np.zeros(len(self))}
        for name, values in own.items():
            image = 2 * plane_m - own[ends[1 - ends.index(name)]] if name in ends else values
            setattr(both, name, np.concatenate([values, image]))
        return both

    def __len__(self) -> int:
        return len(self.radius_m)

    def require_within(self, length_m: float, width_m: float) -> None:
        beyond = np.maximum(self.x_from - length_m, self.y_from - width_m) > self.radius_m
        if (outside := beyond | (np.minimum(self.x_to, self.y_to) < -self.radius_m)).any():
            raise InputError(
                f"obstacles[{outside.argmax()}] lies outside the room [0, {length_m:g}] x "
                f"[0, {width_m:g}] m; move it, or set length_m and width_m"
            )

    def contain(self, users: FloatArray, heights_m: FloatArray) -> BoolArray:
        """Whether each user is inside each obstacle. users: (..., 2 or 3); result: (..., O)."""
        x, y = users[..., 0, None], users[..., 1, None]
        across_x = x - np.minimum(np.maximum(x, self.x_from), self.x_to)
        across_y = y - np.minimum(np.maximum(y, self.y_from), self.y_to)
        on_footprint = across_x**2 + across_y**2 <= self.radius_m**2
        return on_footprint & (heights_m[..., None] <= self.height_m)

    def shadows(
        self, users: FloatArray, heights_m: FloatArray, rows_m: FloatArray, guides_m: float
    ) -> tuple[FloatArray, FloatArray]:
        """The closed interval of x that each obstacle hides, as (from, to); from > to if none.

        At the fraction t of its way from the user, a ray to x is at x_k + t (x - x_k). It is
        blocked if that lies in the footprint's chord [a(t), b(t)] between the bottom and the top.
        So x - x_k runs from the least (a - x_k) / t to the largest (b - x_k) / t. Each is reached
        at an end of t's range, or where the ray touches a cylinder.

        users: (..., K, 2 or 3); heights_m: (..., K); rows_m: D_n, (N,); results: (..., K, N, O).
        """
        x, y, z = (part[..., None, None] for part in (users[..., 0], users[..., 1], heights_m))
        across, radius = rows_m[:, None] - y, self.radius_m
        across = np.where(across == 0, 1e-30, across)  # a ray along the waveguide, as a limit
        near, far = self.y_from - y, self.y_to - y
        ends = (near - radius) / across, (far + radius) / across
        levels = (self.bottom_m - z) / (guides_m - z), (self.height_m - z) / (guides_m - z)
        first = np.maximum(np.maximum(np.minimum(*ends), np.minimum(*levels)), 1e-30)
        last = np.minimum(np.maximum(*ends), np.minimum(np.maximum(*levels), 1))
        is_hit, last = first <= last, np.maximum(first, last)
        left, right = self.x_from - x, self.x_to - x
        clearance = np.maximum(left**2 + near**2 - radius**2, 1e-60)
        touch = np.sqrt(clearance) * radius * left / (left**2 + near**2 + 1e-60)
        middle = near * clearance / (left**2 + near**2 + 1e-60)
        touches = (np.clip((middle + sign * touch) / across, first, last) for sign in (1, -1))
        t = np.stack([first, last, *touches])
        half_chord = np.sqrt(np.maximum(radius**2 - (t * across - near) ** 2, 0))
        low = x + ((left - half_chord) / t).min(axis=0) - GRAZING_M
        high = x + ((right + half_chord) / t).max(axis=0) + GRAZING_M
        return np.where(is_hit, low, np.inf), np.where(is_hit, high, -np.inf)


def _ends(value: Any) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value, value)
