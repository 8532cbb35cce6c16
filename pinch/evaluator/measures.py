"""Ask a service for its further numbers about a finished design, such as a bit error rate."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.calls import HELD, Arguments, BatchedService
from pinch.returned import real
from pinch.validation import InputError


def measured(
    calls: BatchedService, cases: Iterable[Arguments], rng: np.random.Generator
) -> dict[str, FloatArray]:
    """Each measure by its name, with a value for each design of each batch in `cases`."""
    found = [
        _in_one_case(calls, calls.pick(given, i), rng)
        for given in cases
        for i in range(len(given.channels))
    ]
    if other := next((one for one in found if one.keys() != found[0].keys()), None):
        raise InputError(
            f"{calls.name}.measure gives {sorted(found[0])} in one draw and {sorted(other)} in "
            "another; give the same names every time, with NaN where one has no value"
        )
    return {name: np.array([one[name] for one in found]) for name in found[0]}


def _in_one_case(
    calls: BatchedService, given: Arguments, rng: np.random.Generator
) -> dict[str, float]:
    service, keywords, source = calls.service, dict(given.keywords), f"{calls.name}.measure"
    if HELD in keywords:
        service = service._holding(keywords.pop(HELD))
    copies = {name: np.array(values)[()] for name, values in keywords.items()}
    found = service.measure(
        calls.system, given.channels.copy(), given.beamformer.copy(), rng, **copies
    )
    if not isinstance(found, Mapping):
        raise InputError(f"{source} must return a dict of numbers, as in {{'ber': 0.01}}")
    return {_checked_name(source, name): _number(source, name, one) for name, one in found.items()}


def _checked_name(source: str, name: Any) -> str:
    if not (isinstance(name, str) and name.isidentifier() and name.isascii()):
        raise InputError(
            f"{source} has the name {name!r}, which must serve as a column's and a file's; use "
            "the letters a to z, digits and _"
        )
    return name


def _number(source: str, name: str, given: Any) -> float:
    values = real(source, given)
    if values.size != 1:
        raise InputError(
            f"{source} gives {values.size} numbers for {name}; give one, such as their mean, or a "
            "name to each"
        )
    if np.isinf(values).any():
        raise InputError(f"{source} gives an infinite {name}, which has no mean; cap it")
    return float(values.item())
