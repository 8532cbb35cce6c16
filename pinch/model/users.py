"""The check on a set of users."""

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import FloatArray
from pinch.validation import InputError, whole_number

MAX_USERS = 1024


def on_floor(users: ArrayLike, length_m: float, width_m: float) -> FloatArray:
    """A copy of `users` as floats of shape (K, 2), if they all stand in the area."""
    try:
        points = np.array(users, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"users must be numbers of shape (K, 2): {error}") from None
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(f"users must have shape (K, 2) with K >= 1, not {points.shape}")
    whole_number("users", len(points), high=MAX_USERS)
    inside = (points >= 0) & (points <= (length_m, width_m))
    if not inside.all():
        index = int(np.argmin(inside.all(axis=1)))
        raise InputError(
            f"users[{index}] = {points[index].tolist()} is not in the area [0, {length_m:g}] x "
            f"[0, {width_m:g}] m; move it or set length_m and width_m"
        )
    return points
