"""A service's variables as *levels*: one flat vector of numbers from 0 to 1, for a search."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.services.variables import Variable


def count_of(variables: Mapping[str, Variable]) -> int:
    """How many levels they have."""
    return sum(one.size or 1 for one in variables.values())


def variables_at(variables: Mapping[str, Variable], levels: FloatArray) -> dict[str, FloatArray]:
    """The values by name, from levels (..., count)."""
    values, first = {}, 0
    for name, one in variables.items():
        own = levels[..., first] if one.size is None else levels[..., first : first + one.size]
        values[name] = one._at(own)
        first += one.size or 1
    return values


def levels_of(variables: Mapping[str, Variable], values: Mapping[str, Any]) -> FloatArray:
    """The levels of one design's values, (count,)."""
    levels = [one._levels(np.ravel(values[name])) for name, one in variables.items()]
    return np.clip(np.concatenate([[], *levels]), 0, 1)
