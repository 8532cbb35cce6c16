"""Checks on single settings. Each returns the value as a plain Python type."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import field as dataclass_field
from dataclasses import fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A setting or file that cannot be used. The message names the field and the fix."""


class LimitError(InputError):
    """A problem that has a meaning, but is too large."""


def whole_number(field: str, value: object, low: int = 1, high: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{field} must be a whole number of at least {low}, not {value!r}")
    if high is not None and int(value) > high:
        raise InputError(f"{field}={value} is above the limit of {high:,}; lower it")
    return int(value)


def number(field: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{field} must be a finite number, not {value!r}")
    if float(value) < low:
        raise InputError(f"{field} must be at least {low:g}, not {value!r}")
    if float(value) > high:
        raise InputError(f"{field}={value!r} is above the limit of {high:g}; lower it")
    return float(value)


def positive(field: str, value: object, high: float = math.inf) -> float:
    checked = number(field, value, high=high)
    if checked <= 0:
        raise InputError(f"{field} must be greater than 0, not {value!r}")
    return checked


def numbers(
    field: str, values: object, low: float = -math.inf, high: float = math.inf
) -> tuple[float, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{field} must be a list of numbers, not {values!r}")
    checked = tuple(number(f"{field}[{i}]", value, low, high) for i, value in enumerate(values))
    if not checked:
        raise InputError(f"{field} is an empty list; give at least one number")
    return checked


def one_or_more_numbers(
    field: str, value: object, low: float, high: float
) -> float | tuple[float, ...]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return numbers(field, value, low, high) if is_list else number(field, value, low, high)


def flag(field: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{field} must be true or false, not {value!r}")
    return value


def one_of(field: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{field} must be one of {', '.join(choices)}, not "
            f"{value!r}{suggestion(value, choices)}"
        )
    return value


def suggestion(typed: object, choices: Iterable[str]) -> str:
    nearest = get_close_matches(str(typed), list(choices), 1)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def setting(default: Any, rule: Callable[..., Any], *limits: object) -> Any:
    """A dataclass field for `check_settings`. With a default of None, None passes."""
    return dataclass_field(default=default, metadata={"rule": rule, "limits": limits})


def check_settings(holder: Any) -> None:
    """Put each field of a frozen dataclass through its rule."""
    for item in fields(holder):
        value = getattr(holder, item.name)
        if value is not item.default:
            checked = item.metadata["rule"](item.name, value, *item.metadata["limits"])
            object.__setattr__(holder, item.name, checked)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
