"""Straight waveguides in any direction, and their ports, as users write them down."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from pinch.validation import InputError, flag, number, numbers, one_of, suggestion

LAYOUTS = "parallel", "segments", "array", "points"
# The side of a port on which its signal travels.
SIDES = {"start": -1, "both": 0, "end": 1}
# A port may lie this part of the length beyond the end, as a slanted length is seldom round.
OVERSHOOT = 1e-3

Part = TypeVar("Part")


@dataclass(frozen=True)
class Port:
    """Where a radio chain meets a waveguide.

    at_m: the distance from the waveguide's start.
    effective_index: of the mode that it feeds, if not the scenario's.
    toward: "start" or "end", if its signal travels only that way.
    listens: it receives, and gets no power.
    """

    at_m: float = 0.0
    effective_index: float | None = None
    toward: str = "both"
    listens: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "at_m", number("at_m", self.at_m, 0))
        if self.effective_index is not None:
            index = number("effective_index", self.effective_index, 1, 20)
            object.__setattr__(self, "effective_index", index)
        one_of("toward", self.toward, list(SIDES))
        flag("listens", self.listens)


@dataclass(frozen=True)
class Waveguide:
    """A straight one, between two points [x, y, z] in metres.

    Positions on it are distances from its start. All its ports share its antennas.
    """

    start_m: Sequence[float]
    end_m: Sequence[float]
    ports: Sequence[Port] = (Port(),)

    def __post_init__(self) -> None:
        for name in ("start_m", "end_m"):
            point = numbers(name, getattr(self, name))
            if len(point) != 3:
                raise InputError(f"{name} must be [x, y, z] in metres, not {list(point)}")
            object.__setattr__(self, name, point)
        if not self.length_m:
            raise InputError("start_m and end_m are the same point; move one of them")
        object.__setattr__(self, "ports", _listed("ports", self.ports, Port))
        for p, port in enumerate(self.ports):
            self._check_port(f"ports[{p}]", port)

    @property
    def length_m(self) -> float:
        """From its start to its end."""
        return math.dist(self.start_m, self.end_m)

    def _check_port(self, name: str, port: Port) -> None:
        if port.at_m > self.length_m * (1 + OVERSHOOT):
            raise InputError(
                f"{name}.at_m={port.at_m:g} is beyond the end. It counts from the waveguide's "
                f"start, so keep it within {self.length_m:g} m"
            )
        room_m = {"start": port.at_m, "both": 1.0, "end": self.length_m - port.at_m}
        if room_m[port.toward] <= 0:
            raise InputError(f"{name} points off the waveguide; change toward, or at_m")


def layout_of(field: str, given: Any) -> str | tuple[Waveguide, ...]:
    """The rule of the scenario's field: a name, or a list of waveguides."""
    if isinstance(given, str):
        return one_of(field, given, LAYOUTS)
    return _listed(field, given, Waveguide)


def _listed(field: str, given: Any, kind: type[Part]) -> tuple[Part, ...]:
    """Objects of that kind. A dict of an object's fields, as YAML gives, stands for it."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    entries = list(given) if is_list else []
    if not entries:
        raise InputError(f"{field} must list at least one pinch.{kind.__name__}, not {given!r}")
    return tuple(_built(f"{field}[{i}]", entry, kind) for i, entry in enumerate(entries))


def _built(name: str, entry: Any, kind: Any) -> Any:
    if isinstance(entry, kind):
        return entry
    known = [item.name for item in fields(kind)]
    if not isinstance(entry, Mapping):
        raise InputError(f"{name} must hold {', '.join(known)}; not {entry!r}")
    for key in set(entry) - set(known):
        raise InputError(f"{name} has {key}{suggestion(key, known)}; use {', '.join(known)}")
    try:
        return kind(**entry)
    except TypeError:
        raise InputError(f"{name} needs both start_m and end_m") from None
    except InputError as error:
        raise InputError(f"{name}.{error}") from None
