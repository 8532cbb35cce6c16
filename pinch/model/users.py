"""Checks on where users stand."""

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import FloatArray
from pinch.validation import InputError, whole_number

MAX_USERS = 1024


def as_points(users: ArrayLike) -> FloatArray:
    """A copy as floats of shape (K, 2) or (K, 3)."""
    try:
        points = np.array(users, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"users must be numbers of shape (K, 2) or (K, 3): {error}") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        hint = "; for users who move, give pinch.Track(users)" * (points.ndim == 3)
        raise InputError(
            f"users must have shape (K, 2) or (K, 3) with K >= 1, not {points.shape}{hint}"
        )
    whole_number("users", len(points), high=MAX_USERS)
    return points


def first_outside(
    points: FloatArray, length_m: float, width_m: float, height_m: float
) -> tuple[int, str] | None:
    """The first user that is not in the room and below the waveguides, and what to say of it."""
    inside = (points[:, :2] >= 0) & (points[:, :2] <= (length_m, width_m))
    if not inside.all():
        area = f"[0, {length_m:g}] x [0, {width_m:g}] m"
        index = int(np.argmin(inside.all(axis=1)))
        return index, f"is not in the area {area}; move it or set length_m and width_m"
    if (
        points.shape[1] == 3
        and not (below := (points[:, 2] >= 0) & (points[:, 2] < height_m)).all()
    ):
        index = int(np.argmin(below))
        return index, (
            f"has the height {points[index, 2]:g} m, which is not from the floor up to below the "
            f"waveguides at height_m={height_m:g}; mend it, or set height_m"
        )
    return None
