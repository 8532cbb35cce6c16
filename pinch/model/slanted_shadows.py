"""What obstacles hide of a waveguide that may run in any direction.

An obstacle is convex, so its shadow on a straight waveguide is one interval. The ray from a user to
the place x passes the point  user + (e + x d) / s  for each s >= 1, where e leads from the user to
the waveguide's start and d is its direction. In the plane of (x, s), each flat face of the obstacle
is a line, and a cylinder's wall is a conic. The shadow can end only where two of those meet, or
where the conic turns back. So we list all such x, and test a ray between each two.
"""

from itertools import combinations
from typing import Any

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.model.geometry import Waveguides
from pinch.model.obstacles import GRAZING_M, Obstacles

# In place of an infinite height, in metres.
FAR_M = 1e7
# Each shadow takes this many times the memory that it does for a waveguide along x.
WORK = 16


def slanted_shadows(
    shapes: Obstacles, users_m: FloatArray, guides: Waveguides
) -> tuple[FloatArray, FloatArray]:
    """The closed interval of positions that each obstacle hides, as (from, to); from > to if none.

    users_m: (..., K, 3). The results are (..., K, N, O).
    """
    users = np.moveaxis(users_m, -1, 0)[..., None, None]
    front = (slice(None), *[None] * (users.ndim - 3))
    start = guides.origin_m.T[..., None][front] - users
    direction = guides.direction.T[..., None][front]
    radius = shapes.radius_m
    lows = shapes.x_from - radius, shapes.y_from - radius, np.maximum(shapes.bottom_m, -FAR_M)
    highs = shapes.x_to + radius, shapes.y_to + radius, np.minimum(shapes.height_m, FAR_M)
    low, high = (np.array(ends)[:, None][front] - users for ends in (lows, highs))
    rays = _Rays(start, direction, low, high, radius)
    with np.errstate(all="ignore"):
        length_m = guides.end_m[:, None]
        edges = np.array(np.broadcast_arrays(0.0, length_m, *rays.possible_edges()))
        edges = np.sort(np.fmin(np.fmax(edges, 0), length_m), axis=0)
        is_hidden = rays.are_blocked((edges[1:] + edges[:-1]) / 2) & (edges[1:] > edges[:-1])
    first = np.where(is_hidden, edges[:-1], np.inf).min(axis=0)
    last = np.where(is_hidden, edges[1:], -np.inf).max(axis=0)
    return first - GRAZING_M, last + GRAZING_M


class _Rays:
    """Points are relative to the user, with x, y and z on the first axis.

    low, high: the corners of the box around each obstacle. radius: 0 for one that is that box.
    """

    def __init__(self, start: Any, direction: Any, low: Any, high: Any, radius: Any) -> None:
        self._start, self._direction, self._low, self._high = start, direction, low, high
        self._is_round = radius > 0
        self._centre = (low[:2] + high[:2]) / 2
        # The wall is  |p|^2 - 2 s p.centre + s^2 clearance = 0,  for p = e + x d on the floor.
        self._clearance = (self._centre**2).sum(axis=0) - radius**2

    def possible_edges(self) -> list[FloatArray]:
        """Positions at which a shadow may end. Some are NaN or infinite."""
        # Each line is  a s = b + c x.  The first is the waveguide itself.
        lines: list[tuple[Any, Any, Any]] = [(1.0, 1.0, 0.0)]
        for axis in (2, 0, 1) if not self._is_round.all() else (2,):
            own = self._start[axis], self._direction[axis]
            lines += [(self._low[axis], *own), (self._high[axis], *own)]
        edges = [
            (a * other_b - other_a * b) / (other_a * c - a * other_c)
            for (a, b, c), (other_a, other_b, other_c) in combinations(lines, 2)
        ]
        return edges + (self._on_the_wall(lines[:3]) if self._is_round.any() else [])

    def are_blocked(self, x: FloatArray) -> BoolArray:
        """Whether the ray to each position meets the obstacle, for some part t of its way."""
        points = [e + x * d for e, d in zip(self._start, self._direction, strict=True)]
        first: Any = 0.0
        last: Any = 1.0
        for point, low, high in zip(points, self._low, self._high, strict=True):
            steps = np.where(point == 0, 1e-30, point)
            first = np.maximum(first, np.minimum(low / steps, high / steps))
            last = np.minimum(last, np.maximum(low / steps, high / steps))
        squared = points[0] ** 2 + points[1] ** 2 + 1e-60
        along = points[0] * self._centre[0] + points[1] * self._centre[1]
        nearest = np.minimum(np.maximum(along / squared, first), last)
        is_within_wall = nearest * (nearest * squared - 2 * along) + self._clearance <= 0
        return np.asarray((first <= last) & (is_within_wall | ~self._is_round))

    def _on_the_wall(self, lines: list[tuple[Any, Any, Any]]) -> list[FloatArray]:
        """Where the conic meets each of these lines, and where it turns back."""
        e, d, centre, clearance = (
            self._start[:2],
            self._direction[:2],
            self._centre,
            self._clearance,
        )
        ee, ed, dd = (e * e).sum(axis=0), (e * d).sum(axis=0), (d * d).sum(axis=0)
        ec, dc = (e * centre).sum(axis=0), (d * centre).sum(axis=0)
        edges = _roots(dc**2 - clearance * dd, ec * dc - clearance * ed, ec**2 - clearance * ee)
        for a, b, c in lines:
            s, slope = b / a, c / a
            edges += _roots(
                dd - 2 * slope * dc + slope**2 * clearance,
                ed - s * dc - slope * ec + s * slope * clearance,
                ee - 2 * s * ec + s**2 * clearance,
            )
        return edges


def _roots(a: Any, half_b: Any, c: Any) -> list[FloatArray]:
    """Of a x^2 + 2 half_b x + c, in a form that survives a = 0."""
    q = -half_b - np.copysign(np.sqrt(half_b**2 - a * c), half_b)
    return [q / a, c / q]
