"""Which axis of an array counts the users, which the realizations, and which x, y and z.

Without a stated order, an array is (users, 2), (realizations, users, 2) or (users, 2,
realizations). It is refused if its coordinates could lie along another axis too.
"""

import warnings
from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from pinch.placement.reading.sheet import Rival
from pinch.validation import InputError, counted

REALIZATIONS, USERS, COORDINATES = AXES = "realizations", "users", "xy"
_SYNONYMS = {
    **dict.fromkeys(("realization", "realizations", "realisation", "realisations"), REALIZATIONS),
    **dict.fromkeys(("user", "users"), USERS),
    **dict.fromkeys(("xy", "xyz", "coordinate", "coordinates"), COORDINATES),
}
Order = tuple[str, ...]


class Layout(NamedTuple):
    """has_pages: as in MATLAB, a third dimension usually counts the realizations."""

    order: Sequence[str] | None
    transpose: bool
    has_pages: bool


def checked_order(order: object) -> Order:
    is_list = isinstance(order, Sequence) and not isinstance(order, str)
    names = tuple(_SYNONYMS.get(str(name).lower(), "") for name in order) if is_list else ()  # type: ignore[attr-defined]
    if USERS not in names or "" in names or len(set(names)) < len(names):
        raise InputError(
            f"order must name the array's axes once each, as in [{','.join(AXES)}], not {order!r}"
        )
    return names


def order_of(array: Any, layout: Layout) -> tuple[Order, Rival | None]:
    """For a real array whose axes include the coordinates'."""
    listed, paged = AXES[-array.ndim :], (USERS, COORDINATES, REALIZATIONS)
    if layout.order is not None or layout.transpose:
        return _stated(array.shape, layout.order or listed[::-1], True), None
    customs = [paged, listed] if layout.has_pages and array.ndim == 3 else [listed, paged]
    readings = _readings(array.shape, listed)
    question = _question(array.shape, readings)
    fitting = [one for one in customs if _fits(array.shape, one)] or readings
    if not fitting or (fitting is readings and len(readings) > 1):
        raise InputError(question)
    order = fitting[0]
    if order == AXES and not layout.has_pages:
        return order, None
    # Another axis of three may be the coordinates only if its third makes sense as heights.
    axes = {one.index(COORDINATES) for one in readings} - {order.index(COORDINATES)}
    if array.ndim == 3 and any(array.shape[axis] == 2 for axis in axes):
        raise InputError(question)
    if order != customs[0] and len(readings) > 1:
        warnings.warn(f"an array is read as [{','.join(order)}], but {question}", stacklevel=1)
        return order, None
    heights = [array.take(2, axis) for axis in axes if array.shape[axis] == 3]
    highest = [float(one.max()) for one in heights if one.min() >= 0]
    return order, Rival(min(highest), question) if highest else None


def _fits(shape: tuple[int, ...], order: Sequence[str]) -> bool:
    return len(order) == len(shape) and (
        COORDINATES not in order or shape[order.index(COORDINATES)] in (2, 3)
    )


def order_without_coordinates(shape: tuple[int, ...], layout: Layout, what: str) -> Order:
    """For x + iy, or for matrices x and y."""
    if layout.order is None:
        readings = _readings(shape, (REALIZATIONS, USERS)[-len(shape) :])
        raise InputError(f"{what}, and {_question(shape, readings)}")
    return _stated(shape, layout.order, False)


def arranged(array: Any, order: Order) -> Any:
    """As (realizations, users), then any coordinates."""
    if REALIZATIONS not in order:
        array, order = array[None], (REALIZATIONS, *order)
    return array.transpose([order.index(axis) for axis in AXES if axis in order])


def _readings(shape: tuple[int, ...], axes: Order) -> list[Order]:
    """Those that the sizes allow, less any that differ only in axes of size 1."""
    found = {}
    for order in permutations(axes):
        if _fits(shape, order):
            found[tuple(axis for axis, size in zip(order, shape, strict=True) if size > 1)] = order
    return list(found.values())


def _stated(shape: tuple[int, ...], order: Sequence[str], has_coordinates: bool) -> Order:
    axes = AXES[-len(shape) :] if has_coordinates else (REALIZATIONS, USERS)[-len(shape) :]
    if set(order) != set(axes) or not _fits(shape, order):
        question = _question(shape, _readings(shape, axes))
        raise InputError(f"cannot have the axes [{','.join(order)}]; it {question}")
    return tuple(order)


def _question(shape: tuple[int, ...], readings: list[Order]) -> str:
    if not readings:
        return f"has shape {shape}; save it as (users, 2) or (realizations, users, 2)"

    def offer(order: Order) -> str:
        sizes = dict(zip(order, shape, strict=True))
        heights = " with heights" * (sizes.get(COORDINATES) == 3)
        users = f"{counted(sizes.get(REALIZATIONS, 1), 'placement')} of "
        users += f"{counted(sizes[USERS], 'user')}{heights}"
        return f"for {users}, set placement.order=[{','.join(order)}]"

    return f"is ambiguous at shape {shape}: {'; '.join(map(offer, readings))}"


def realization_column(shape: tuple[int, ...]) -> Any:
    return np.repeat(np.arange(shape[0]), shape[1])
