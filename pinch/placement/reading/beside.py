"""The variables next to the users that say more of them: heights, groups, realizations, a unit."""

import math
from typing import Any

import numpy as np

from pinch.placement.reading.arrays import Order, arranged
from pinch.placement.reading.columns import MEANINGS
from pinch.placement.reading.containers import Deferred, is_numeric, loaded
from pinch.placement.reading.doubts import could_tell_moments
from pinch.placement.reading.headers import METRES, read_heading
from pinch.placement.reading.sheet import Column, text_column
from pinch.validation import InputError


def columns_beside(
    variables: dict[str, Any], shape: tuple[int, int], order: Order, every_fitting: bool = False
) -> list[tuple[str, Column]]:
    """A value for each user, by name. shape: (realizations, users), whose axes have `order` in the
    file. A variable that has a meaning must fit; others count only with `every_fitting`.
    """
    found = []
    for name, tree in variables.items():
        meaning = read_heading(name).meaning
        if meaning in ("unit", "units") and isinstance(tree, str):
            if tree.strip().lower() not in {*METRES, ""}:
                raise InputError(f"has {name} = '{tree}' beside it; convert x and y to metres")
            continue
        matters = meaning in MEANINGS and (every_fitting or meaning not in ("x", "y"))
        if not (matters or every_fitting or could_tell_moments(meaning)):
            continue
        if (column := _column(name, meaning, tree, shape, order)) is not None:
            found.append((name, column))
        elif matters and (isinstance(tree, str) or math.prod(getattr(tree, "shape", (2,))) > 1):
            raise InputError(
                f"has {name} beside it, which is not one value for each of its "
                f"{math.prod(shape):,} users; x, y and {name} must be vectors of one length, or "
                f"{name} must have another name"
            )
    return found


def _column(name: str, meaning: str, tree: Any, shape: tuple[int, int], order: Order) -> Any:
    count = math.prod(shape)
    if isinstance(tree, str):  # a char array has a label in each row or each character
        labels = [cut for cut in (tree.split(), list(tree)) if len(cut) in (count, shape[1])]
        if not labels or (meaning not in MEANINGS and count > 1):
            return None
        tree = np.array(labels[0], object)
    if not isinstance(tree, np.ndarray | Deferred):
        return None
    size, is_vector = math.prod(tree.shape), sum(length > 1 for length in tree.shape) < 2
    # A lone `height` is more often the waveguides', and a lone `groups` a count.
    if size not in (count, shape[1], 1 if name.lower() == "z" else count):
        return None
    if not isinstance(array := loaded(tree), np.ndarray):
        return _column(name, meaning, array, shape, order)
    if not is_numeric(array):
        if not all(isinstance(one, str) or getattr(one, "size", 2) <= 1 for one in array.flat):
            return None
        cells = (
            one if isinstance(one, str) else one.item() if one.size else "" for one in array.flat
        )
        array = text_column(cells).reshape(array.shape)
    if is_vector and (size != count or 1 in shape):
        return np.resize(array, count)
    fits = len(order) == array.ndim == 2 and arranged(array, order).shape == shape
    return arranged(array, order).ravel() if fits else None
